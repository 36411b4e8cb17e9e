#include "control/cache/fingerprint.h"

#include <stdlib.h>

#include "validator/base/util.h"

/* A set of statements, each as its digest. */
struct facts {
    uint8_t (*digests)[FINGERPRINT_SIZE];
    size_t count, room;
    bool failed;
};

static void add_fact(struct facts *facts, const char *kind, struct name name, struct bytes value)
{
    if (facts->count == facts->room) {
        size_t room = 2 * facts->room + 64;
        void *grown = reallocarray(facts->digests, room, FINGERPRINT_SIZE);
        if (!grown) {
            facts->failed = true;
            return;
        }
        facts->digests = grown;
        facts->room = room;
    }
    struct bytes parts[] = {
        {(const uint8_t *)kind, strlen(kind) + 1}, {name.wire, name.size}, value};
    digest_sha256(parts, value.size > 0 ? 3 : 2, facts->digests[facts->count++]);
}

static int compare(const void *a, const void *b)
{
    return memcmp(a, b, FINGERPRINT_SIZE);
}

/* Frees the facts. */
static bool digest_facts(struct facts *facts, uint8_t out[FINGERPRINT_SIZE])
{
    memset(out, 0, FINGERPRINT_SIZE);
    if (facts->count > 0)
        qsort(facts->digests, facts->count, FINGERPRINT_SIZE, compare);
    for (size_t i = 0; i < facts->count; i++)
        if (i == 0 || compare(facts->digests[i - 1], facts->digests[i]) != 0)
            digest_compute(DIGEST_SHA256, (struct bytes){out, FINGERPRINT_SIZE},
                           (struct bytes){facts->digests[i], FINGERPRINT_SIZE}, out);
    free(facts->digests);
    return !facts->failed;
}

static void add_records(struct facts *facts, const char *kind, struct name name,
                        const struct rdata_list *list)
{
    for (const struct rdata *record = list->first; record; record = record->next)
        add_fact(facts, kind, name, (struct bytes){record->canonical, record->size});
}

/* What was cached while these were still validated claims nothing that was not proved. */
static bool is_later_default(const struct anchor *anchor)
{
    static const char *const zones[] = {"test.", "empty.as112.arpa."};
    char text[NAME_TEXT_SIZE];
    for (size_t i = 0; anchor->kind == ANCHOR_LOCAL_ZONE && i < COUNT_OF(zones); i++)
        if (strcmp(name_to_text(anchor->name, text), zones[i]) == 0)
            return true;
    return false;
}

static bool digest_anchors(const struct trust_policy *trust_policy, bool first_defaults,
                           uint8_t out[FINGERPRINT_SIZE])
{
    static const char *const kinds[] = {
        [ANCHOR_LOCAL_ZONE] = "local-zone",
        [ANCHOR_TRUSTED] = "trusted",
        [ANCHOR_INSECURE] = "insecure",
    };
    struct facts facts = {0};
    for (size_t i = 0; i < trust_policy->anchor_count; i++) {
        const struct anchor *anchor = &trust_policy->anchors[i];
        if (first_defaults && is_later_default(anchor))
            continue;
        add_fact(&facts, kinds[anchor->kind], anchor->name, (struct bytes){0});
        add_records(&facts, "ds", anchor->name, &anchor->ds);
        add_records(&facts, "dnskey", anchor->name, &anchor->dnskeys);
    }
    return digest_facts(&facts, out);
}

static void add_number(struct facts *facts, const char *kind, uint16_t number)
{
    uint8_t value[2];
    store16(value, number);
    add_fact(facts, kind, NAME_ROOT, (struct bytes){value, sizeof value});
}

/* The same settings whose change makes a reload flush the cache. */
static bool digest_rules(const struct settings *settings, uint8_t out[FINGERPRINT_SIZE])
{
    const struct trust_policy *trust_policy = &settings->policy;
    const struct farm_plan *plan = &settings->plan;
    struct facts facts = {0};
    for (size_t number = 0; number < COUNT_OF(trust_policy->algorithm_disabled); number++)
        if (trust_policy->algorithm_disabled[number])
            add_number(&facts, "disabled-algorithm", (uint16_t)number);
    for (unsigned type = 0; type <= UINT8_MAX; type++)
        if (trust_policy->digest_disabled[digest_of_ds_type((uint8_t)type)])
            add_number(&facts, "disabled-digest", (uint16_t)type);
    add_number(&facts, "sentinel", trust_policy->sentinel);
    add_number(&facts, "ds2-type", trust_policy->ds2_type);
    add_number(&facts, "pass-blocked", plan->pools[0].pass_blocked);
    for (size_t i = 0; i < plan->suffix_count; i++) {
        const struct pool *pool = &plan->pools[plan->suffixes[i].pool];
        add_fact(&facts, pool->pass_blocked ? "blocking-pool" : "pool",
                 name_of(&plan->suffixes[i].name),
                 (struct bytes){(const uint8_t *)pool->name, strlen(pool->name)});
    }
    return digest_facts(&facts, out);
}

bool fingerprint_settings(const struct settings *settings, struct fingerprint *fingerprint)
{
    return digest_anchors(&settings->policy, false, fingerprint->anchors) &&
           digest_anchors(&settings->policy, settings->default_local_zones,
                          fingerprint->first_anchors) &&
           digest_rules(settings, fingerprint->rules);
}

const char *fingerprint_difference(const struct fingerprint *saved,
                                   const struct fingerprint *in_force)
{
    if (compare(saved->anchors, in_force->anchors) != 0 &&
        compare(saved->anchors, in_force->first_anchors) != 0)
        return "trust anchors or exempt names";
    return compare(saved->rules, in_force->rules) != 0 ? "validation settings" : NULL;
}
