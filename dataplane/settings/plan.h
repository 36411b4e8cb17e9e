/* The farm as the operator has laid it out: weights, backups, pools, and which names go to which
 * pool. A resolver is known by its place in settings.upstream. Read-only once built. */
#pragma once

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

/* False if another pool has it, or there is no room. */
bool plan_add_suffix(struct farm_plan *plan, struct name name, unsigned pool);
/* By the longest suffix. A question for a DS or DS2 belongs to the parent. */
const struct pool *plan_pool_for(const struct farm_plan *plan, struct question question);
/* If not, the question's pool may see another version of the zone, as with a split view. */
bool plan_has_one_view(const struct farm_plan *plan, struct question question, struct name zone);
