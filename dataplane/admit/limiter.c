#include "dataplane/admit/limiter.h"

#include <stdatomic.h>
#include <stdlib.h>

#include "dataplane/base/loop.h"
#include "dataplane/base/random.h"
#include "dataplane/base/siphash.h"
#include "validator/base/util.h"

/* A word holds a tag, and the time until which its owner has spent its allowance: 52 bits of ticks,
 * which wrap in 203 days. A query costs a whole number of ticks, and at the highest rate still 64.
 * A newcomer takes the word of its set that owes the least, so a flood of forged addresses does not
 * free a heavy sender. */
#define TAG_BITS 12
#define TAG_MASK ((UINT64_C(1) << TAG_BITS) - 1)
#define TICKS_PER_MICROSECOND 256
#define ONE_SECOND ((int64_t)SECOND * TICKS_PER_MICROSECOND)
/* No debt exceeds a second, but it looks longer to a worker that was held up since it read its
 * clock, and that worker must not cancel it. Past this, the word is from before a wrap. */
#define LONGEST_DEBT (60 * ONE_SECOND)

enum {
    WAYS = 8,
    SETS = 32768,
};

struct limiter {
    struct siphash_key seed;
    _Atomic uint64_t words[SETS][WAYS];
};

/* Of an address or a prefix. Without a set, there is no limit. */
struct account {
    _Atomic uint64_t *set;
    uint64_t tag;
    int64_t cost; /* in ticks */
};

/* An account's word, or the one that it would take, as it was read. */
struct reading {
    _Atomic uint64_t *word;
    uint64_t seen;
    int64_t debt; /* in ticks */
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
    return word != 0 && debt > 0 && debt <= LONGEST_DEBT ? debt : 0;
}

static struct account find_account(struct limiter *limiter, const struct ip_address *client,
                                   unsigned length, uint64_t rate)
{
    if (rate == 0)
        return (struct account){0};
    uint8_t key[sizeof *client + 2] = {[16] = (uint8_t)length, [17] = ip_is_v4(client)};
    memcpy(key, client->bytes, length / 8);
    if (length % 8)
        key[length / 8] = client->bytes[length / 8] & (uint8_t)(0xff00 >> length % 8);
    uint64_t hash = siphash(limiter->seed, key, sizeof key);
    return (struct account){limiter->words[(hash >> TAG_BITS) % SETS], hash & TAG_MASK,
                            ONE_SECOND / (int64_t)rate};
}

static struct reading read_account(struct account account, uint64_t now)
{
    struct reading newcomer = {account.set};
    int64_t least = INT64_MAX;
    for (size_t way = 0; way < WAYS; way++) {
        uint64_t word = atomic_load_explicit(&account.set[way], memory_order_relaxed);
        int64_t debt = debt_in(word, now);
        if ((word & TAG_MASK) == account.tag)
            return (struct reading){&account.set[way], word, debt};
        if (debt < least)
            newcomer = (struct reading){&account.set[way], word, 0};
        least = MIN(least, debt);
    }
    return newcomer;
}

static bool can_pay(struct account account, uint64_t now)
{
    return !account.set || read_account(account, now).debt + account.cost <= ONE_SECOND;
}

/* A try fails only because another worker's has succeeded, and at one `now` an account can pay
 * for no more than a second's worth. The word guards no other data, so any order will do. */
static bool pay(struct account account, uint64_t now)
{
    if (!account.set)
        return true;
    for (;;) {
        struct reading reading = read_account(account, now);
        int64_t debt = reading.debt + account.cost;
        if (debt > ONE_SECOND)
            return false;
        uint64_t paid = (now + (uint64_t)debt) << TAG_BITS | account.tag;
        if (atomic_compare_exchange_strong_explicit(reading.word, &reading.seen, paid,
                                                    memory_order_relaxed, memory_order_relaxed))
            return true;
    }
}

/* Neither account pays for a query that the other cannot, so a flood over a limit writes nothing.
 * The exception is an address that loses a race for the last of its prefix's allowance. */
enum limit limiter_admit(struct limiter *limiter, const struct rate_limits *limits,
                         const struct ip_address *client, uint64_t elapsed)
{
    uint64_t now = elapsed * TICKS_PER_MICROSECOND;
    struct account address = find_account(limiter, client, 8 * sizeof *client, limits->address);
    if (!can_pay(address, now))
        return LIMIT_ADDRESS;
    unsigned length =
        (unsigned)(ip_is_v4(client) ? IPV4_PREFIX_BASE + limits->ipv4_length : limits->ipv6_length);
    struct account prefix = find_account(limiter, client, length, limits->prefix);
    if (!can_pay(prefix, now))
        return LIMIT_PREFIX;
    if (!pay(address, now))
        return LIMIT_ADDRESS;
    return pay(prefix, now) ? LIMIT_NONE : LIMIT_PREFIX;
}
