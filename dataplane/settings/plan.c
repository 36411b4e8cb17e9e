#include "dataplane/settings/plan.h"

#include <stdlib.h>

#include "validator/wire/ds2.h"

static int compare(const void *name, const void *suffix)
{
    return name_compare(*(const struct name *)name,
                        name_of(&((const struct suffix *)suffix)->name));
}

static const struct suffix *find(const struct farm_plan *plan, struct name name)
{
    return plan->suffix_count > 0
               ? bsearch(&name, plan->suffixes, plan->suffix_count, sizeof *plan->suffixes, compare)
               : NULL;
}

bool plan_add_suffix(struct farm_plan *plan, struct name name, unsigned pool)
{
    const struct suffix *known = find(plan, name);
    if (known || plan->suffix_count == MAX_SUFFIXES)
        return known && known->pool == pool;
    struct suffix *all = reallocarray(plan->suffixes, plan->suffix_count + 1, sizeof *all);
    if (!all)
        return false;
    plan->suffixes = all;
    size_t i = plan->suffix_count++;
    for (; i > 0 && compare(&name, &all[i - 1]) < 0; i--)
        all[i] = all[i - 1];
    name_store(&all[i].name, name);
    all[i].pool = (uint8_t)pool;
    return true;
}

const struct pool *plan_pool_for(const struct farm_plan *plan, struct question question)
{
    struct name name = is_delegation_signer(question.type, plan->ds2_type)
                           ? name_parent(question.name)
                           : question.name;
    for (; plan->suffix_count > 0 && name.labels > 0; name = name_parent(name)) {
        const struct suffix *suffix = find(plan, name);
        if (suffix)
            return &plan->pools[suffix->pool];
    }
    return &plan->pools[0];
}

bool plan_has_one_view(const struct farm_plan *plan, struct question question, struct name zone)
{
    return plan->suffix_count == 0 ||
           plan_pool_for(plan, question) == plan_pool_for(plan, (struct question){zone, TYPE_SOA});
}

void plan_stamp(struct farm_plan *plan)
{
    static uint32_t last;
    plan->stamp = plan->stamp ?: ++last;
}

const struct subnet_zone *plan_subnet_zone(const struct farm_plan *plan, struct question question)
{
    return question.type == TYPE_DNSKEY || is_delegation_signer(question.type, plan->ds2_type)
               ? NULL
               : subnet_zones_find(&plan->subnets, question.name);
}
