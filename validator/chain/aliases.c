#include "validator/chain/aliases.h"

#include "validator/chain/signature.h"

struct path {
    struct validation *validation;
    struct alias_step *first, *last;
    struct name name; /* no name once the path has ended */
};

static struct alias_step *add_step(struct path *path, struct rrset *rrset)
{
    struct alias_step *step = arena_alloc(&path->validation->arena, sizeof *step);
    if (!step)
        return NULL;
    step->name = path->name;
    step->rrset = rrset;
    *(path->last ? &path->last->next : &path->first) = step;
    path->last = step;
    return step;
}

/* Nothing exists below a DNAME (RFC 6672 2.4), so the highest one applies. */
static struct rrset *find_dname(const struct message *response, struct name name)
{
    struct rrset *highest = NULL;
    for (struct rrset *rrset = response->rrsets; rrset; rrset = rrset->next)
        if (rrset->section == SECTION_ANSWER && rrset->type == TYPE_DNAME &&
            name_below(name, rrset->owner) &&
            (!highest || rrset->owner.labels < highest->owner.labels))
            highest = rrset;
    return highest;
}

static struct rrset *make_cname(struct arena *arena, struct name owner, struct name target)
{
    struct cursor cursor = cursor_over(target.wire, target.size);
    struct rdata *rdata = rdata_unpack(arena, TYPE_CNAME, &cursor);
    struct rrset *cname = arena_alloc(arena, sizeof *cname);
    if (!rdata || !cname)
        return NULL;
    *cname = (struct rrset){.owner = owner, .type = TYPE_CNAME, .section = SECTION_ANSWER};
    rdata_list_append(&cname->records, rdata);
    return cname;
}

/* RFC 6672 5.3.1: the CNAME that comes with a DNAME is unsigned, so we make our own. */
static enum reason follow_dname(struct path *path, struct rrset *dname)
{
    struct validation *validation = path->validation;
    struct alias_step *step = add_step(path, dname);
    if (!step)
        return REASON_TOO_LARGE;
    path->name.wire = NULL;
    struct name_buf target;
    if (!name_rebase(&target, step->name, dname->owner, alias_target(dname->records.first))) {
        step->rcode = RCODE_YXDOMAIN;
        return REASON_NONE;
    }
    struct rrset *given =
        message_find(validation->response, SECTION_ANSWER, step->name, TYPE_CNAME);
    if (given && !name_equal(alias_target(given->records.first), name_of(&target))) {
        step->cname_differs = true;
        step->cname = given;
    } else {
        step->cname = make_cname(&validation->arena, step->name, name_of(&target));
    }
    if (!step->cname)
        return REASON_TOO_LARGE;
    if (validation->question.type != TYPE_CNAME)
        path->name = alias_target(step->cname->records.first);
    return REASON_NONE;
}

static enum reason follow_name(struct path *path)
{
    const struct message *response = path->validation->response;
    uint16_t type = path->validation->question.type;
    if (!work_spend(&path->validation->work,
                    response->rrset_count * (EFFORT_RECORD + (size_t)path->name.labels)))
        return REASON_OVER_BUDGET;
    struct rrset *dname = find_dname(response, path->name);
    if (dname)
        return follow_dname(path, dname);

    const struct alias_step *before = path->last;
    for (struct rrset *rrset = response->rrsets; rrset; rrset = rrset->next)
        if (rrset->section == SECTION_ANSWER && (rrset->type == type || type == TYPE_ANY) &&
            name_equal(rrset->owner, path->name) && !add_step(path, rrset))
            return REASON_TOO_LARGE;
    if (path->last != before) {
        path->name.wire = NULL;
        return REASON_NONE;
    }

    struct rrset *cname = message_find(response, SECTION_ANSWER, path->name, TYPE_CNAME);
    struct alias_step *step = add_step(path, cname);
    if (!step)
        return REASON_TOO_LARGE;
    step->rcode = (uint8_t)response->rcode;
    path->name = cname ? alias_target(cname->records.first) : (struct name){0};
    return response->rcode == RCODE_YXDOMAIN && !cname ? REASON_MALFORMED : REASON_NONE;
}

enum reason aliases_follow(struct validation *validation)
{
    struct path path = {.validation = validation, .name = validation->question.name};
    for (unsigned aliases = 0; path.name.wire; aliases++) {
        enum reason reason = aliases > MAX_ALIASES ? REASON_ALIAS_LOOP : follow_name(&path);
        if (reason)
            return reason;
        validation->alias_count = aliases;
    }
    validation->steps = path.first;
    return REASON_NONE;
}

struct name aliases_loose_end(struct validation *validation)
{
    const struct alias_step *last = validation->steps;
    while (last->next)
        last = last->next;
    if (last == validation->steps || last->rrset || last->rcode != RCODE_NOERROR)
        return (struct name){0};
    work_spend(&validation->work, message_authority_effort(validation->response, last->name));
    for (const struct rrset *rrset = validation->response->rrsets; rrset; rrset = rrset->next)
        if (rrset->section == SECTION_AUTHORITY &&
            (rrset->type == TYPE_SOA
                 ? name_within(last->name, rrset->owner)
                 : is_denial_type(rrset->type) &&
                       signature_zone(validation->env->policy, rrset, last->name, 0).wire))
            return (struct name){0};
    return last->name;
}
