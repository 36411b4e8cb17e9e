#include "dataplane/query/limiter.h"

#include <stdatomic.h>
#include <stdlib.h>

#include "dataplane/base/loop.h"
#include "dataplane/base/random.h"
#include "dataplane/base/siphash.h"
#include "validator/util.h"

/* A word holds a tag, and the time until which its owner has spent its allowance: 52 bits of
 * sixteenths of a microsecond, which wrap in nine years. A newcomer takes the word of its set that
 * owes the least, so a flood of forged addresses does not free a heavy sender. */
#define TAG_BITS 12
#define TAG_MASK ((UINT64_C(1) << TAG_BITS) - 1)
#define TICKS_PER_MICROSECOND 16
#define ONE_SECOND ((int64_t)SECOND * TICKS_PER_MICROSECOND)

enum {
    WAYS = 8,
    SETS = 32768,
};

struct limiter {
    struct siphash_key seed;
    _Atomic uint64_t words[SETS][WAYS];
};

struct account {
    _Atomic uint64_t *word;
    uint64_t tag;
    int64_t debt, cost; /* in ticks */
};

struct limiter *limiter_new(void)
{
    struct limiter *limiter = calloc(1, sizeof *limiter);
    if (limiter)
        random_fill(&limiter->seed, sizeof limiter->seed);
    return limiter;
}

void limiter_free(struct limiter *limiter)
{
    free(limiter);
}

static int64_t debt_in(uint64_t word, uint64_t now)
{
    int64_t debt = (int64_t)((word & ~TAG_MASK) - (now << TAG_BITS)) / (1 << TAG_BITS);
    return debt > 0 && debt <= 2 * ONE_SECOND ? debt : 0;
}

static struct account find_account(struct limiter *limiter, const struct ip_address *client,
                                   unsigned length, uint64_t rate, uint64_t now)
{
    uint8_t key[sizeof *client + 2] = {[16] = (uint8_t)length, [17] = ip_is_v4(client)};
    memcpy(key, client->bytes, length / 8);
    if (length % 8)
        key[length / 8] = client->bytes[length / 8] & (uint8_t)(0xff00 >> length % 8);
    uint64_t hash = siphash(limiter->seed, key, sizeof key);
    struct account account = {.tag = hash & TAG_MASK, .cost = ONE_SECOND / (int64_t)rate};
    _Atomic uint64_t *set = limiter->words[(hash >> TAG_BITS) % SETS];
    int64_t least = INT64_MAX;
    for (size_t way = 0; way < WAYS; way++) {
        uint64_t word = atomic_load_explicit(&set[way], memory_order_relaxed);
        int64_t debt = debt_in(word, now);
        if ((word & TAG_MASK) == account.tag)
            return (struct account){&set[way], account.tag, debt, account.cost};
        if (debt < least)
            account.word = &set[way];
        least = MIN(least, debt);
    }
    return account;
}

static bool can_pay(struct account account)
{
    return account.debt + account.cost <= ONE_SECOND;
}

/* If two workers pay at the same instant, one query goes free. */
static void pay(struct account account, uint64_t now)
{
    uint64_t until = now + (uint64_t)(account.debt + account.cost);
    if (account.word)
        atomic_store_explicit(account.word, until << TAG_BITS | account.tag, memory_order_relaxed);
}

enum limit limiter_admit(struct limiter *limiter, const struct rate_limits *limits,
                         const struct ip_address *client, uint64_t elapsed)
{
    uint64_t now = elapsed * TICKS_PER_MICROSECOND;
    unsigned length =
        (unsigned)(ip_is_v4(client) ? IPV4_PREFIX_BASE + limits->ipv4_length : limits->ipv6_length);
    struct account address = {0};
    struct account prefix = {0};
    if (limits->address)
        address = find_account(limiter, client, 8 * sizeof *client, limits->address, now);
    if (!can_pay(address))
        return LIMIT_ADDRESS;
    if (limits->prefix)
        prefix = find_account(limiter, client, length, limits->prefix, now);
    if (!can_pay(prefix))
        return LIMIT_PREFIX;
    pay(address, now);
    pay(prefix, now);
    return LIMIT_NONE;
}
