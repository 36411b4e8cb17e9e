/* The farm as the operator has laid it out: weights, backups, pools, which names go to which
 * pool, and what the farm is told. A resolver is known by its place in settings.upstream. Read-only
 * once built. */
#pragma once

#include "dataplane/settings/subnet.h"
#include "validator/wire/query.h"

enum {
    MAX_RESOLVERS = 64,
    MAX_POOLS = 32,
    MAX_SUFFIXES = 4096,
    MAX_WEIGHT = 1000,
    POOL_NAME_SIZE = 32,
};

/* A bit for each resolver. */
typedef uint64_t resolver_set;

static inline resolver_set resolver_bit(unsigned resolver)
{
    return UINT64_C(1) << resolver;
}

// NOLINTBEGIN(bugprone-macro-parentheses): it declares `i`
#define FOR_EACH_RESOLVER(i, set)                                                                  \
    for (resolver_set left_ = (set), i; left_ && (i = (unsigned)__builtin_ctzll(left_), 1);        \
         left_ &= left_ - 1)
// NOLINTEND(bugprone-macro-parentheses)

enum balance {
    BALANCE_HASH,
    BALANCE_LEAST_OUTSTANDING,
    BALANCE_ROUND_ROBIN,
};

struct pool {
    char name[POOL_NAME_SIZE];
    resolver_set members;
    unsigned balance;  /* enum balance */
    bool pass_blocked; /* believe a resolver that says it has blocked a name */
};

struct farm_plan {
    /* Tells this plan and its client groups from all others. 0 if every client gets the same
     * answers. */
    uint32_t stamp;
    resolver_set proxied; /* those that are told the client, in a PROXYv2 header */
    struct subnet_zones subnets;
    bool signals_key_tags, reports_errors;
    uint16_t weights[MAX_RESOLVERS];
    resolver_set backups;
    struct pool pools[MAX_POOLS]; /* the first takes the names that no suffix claims */
    size_t pool_count;
    struct suffix {
        struct name_buf name;
        uint8_t pool;
    } * suffixes; /* in canonical order */
    size_t suffix_count;
    uint16_t ds2_type; /* the policy's */
};

/* Whether the farm may answer each client group differently. An alias can lead from one pool to
 * another, so this holds for all names or for none. */
static inline bool plan_has_views(const struct farm_plan *plan)
{
    return plan->proxied != 0;
}

/* Call this on setting `proxied` or `subnets`. Control thread only. */
void plan_stamp(struct farm_plan *plan);
/* NULL unless the question goes with the client's subnet. One for a zone's keys never does. */
const struct subnet_zone *plan_subnet_zone(const struct farm_plan *plan, struct question question);

/* False if another pool has it, or there is no room. */
bool plan_add_suffix(struct farm_plan *plan, struct name name, unsigned pool);
/* By the longest suffix. A question for a DS or DS2 belongs to the parent. */
const struct pool *plan_pool_for(const struct farm_plan *plan, struct question question);
/* If not, the question's pool may see another version of the zone, as with a split view. */
bool plan_has_one_view(const struct farm_plan *plan, struct question question, struct name zone);
