#include <criterion/criterion.h>
#include <pthread.h>

#include "dataplane/admit/limiter.h"
#include "dataplane/base/loop.h"

static struct limiter *limiter;
static uint64_t now = 1000 * SECOND;

static void start(void)
{
    limiter = limiter_new();
}

static void finish(void)
{
    limiter_free(limiter);
}

TestSuite(limiter, .init = start, .fini = finish);

/* How many of so many queries, so far apart, get through. */
static unsigned admitted(const struct rate_limits *limits, const char *client, unsigned queries,
                         uint64_t gap)
{
    struct ip_address ip;
    cr_assert(ip_parse(&ip, client));
    unsigned total = 0;
    for (; queries > 0; queries--, now += gap)
        total += limiter_admit(limiter, limits, &ip, now) == LIMIT_NONE;
    return total;
}

Test(limiter, a_second_at_once_and_then_the_rate)
{
    struct rate_limits limits = {.address = 100};
    cr_expect_eq(admitted(&limits, "192.0.2.1", 500, 0), 100);
    cr_expect_eq(admitted(&limits, "192.0.2.1", 10001, MILLISECOND), 1000);
    cr_expect_eq(admitted(&limits, "192.0.2.2", 500, 0), 100);
    now += 3600 * SECOND;
    cr_expect_eq(admitted(&limits, "192.0.2.1", 500, 0), 100);
}

Test(limiter, a_prefix_is_charged_only_for_what_its_addresses_get)
{
    struct rate_limits limits = {10, 25, 23, 56};
    cr_expect_eq(admitted(&limits, "192.0.2.1", 99, 0), 10);
    cr_expect_eq(admitted(&limits, "192.0.3.1", 99, 0), 10);
    cr_expect_eq(admitted(&limits, "192.0.2.2", 99, 0), 5);
    cr_expect_eq(admitted(&limits, "192.0.4.1", 99, 0), 10);
    limits.address = 0;
    cr_expect_eq(admitted(&limits, "2001:db8:0:1::1", 99, 0), 25);
    cr_expect_eq(admitted(&limits, "2001:db8:0:ff::1", 99, 0), 0);
    cr_expect_eq(admitted(&limits, "2001:db8:0:100::1", 99, 0), 25);
}

Test(limiter, a_million_other_addresses_do_not_free_a_heavy_sender)
{
    struct rate_limits limits = {.address = 100};
    admitted(&limits, "192.0.2.1", 100, 0);
    unsigned refused = 0;
    for (uint32_t number = 0; number < 1000000; number++) {
        struct ip_address ip = ip_from_v4(&(uint32_t){htonl(10U << 24 | number)});
        refused += limiter_admit(limiter, &limits, &ip, now) != LIMIT_NONE;
    }
    cr_expect_eq(admitted(&limits, "192.0.2.1", 100, 0), 0);
    cr_expect_lt(refused, 3); /* those that share its set and tag */
}

Test(limiter, high_rates_are_not_rounded_up)
{
    struct rate_limits limits = {.address = 3300000};
    unsigned total = admitted(&limits, "192.0.2.1", 3500000, 0);
    cr_expect(total >= 3300000 && total < 3300000 * 1.02, "%u", total);
}

Test(limiter, a_worker_whose_clock_lags_cancels_no_debt)
{
    struct rate_limits limits = {.address = 100};
    cr_expect_eq(admitted(&limits, "192.0.2.1", 500, 0), 100);
    now -= 3 * SECOND;
    cr_expect_eq(admitted(&limits, "192.0.2.1", 500, 0), 0);
    now += 3 * SECOND;
    cr_expect_eq(admitted(&limits, "192.0.2.1", 500, 0), 0);
}

Test(limiter, the_rate_holds_while_the_ticks_wrap)
{
    struct rate_limits limits = {.address = 100};
    now = (UINT64_C(1) << 44) - 5 * SECOND;
    cr_expect_eq(admitted(&limits, "192.0.2.1", 500, 0), 100);
    cr_expect_eq(admitted(&limits, "192.0.2.1", 10001, MILLISECOND), 1000);
}

enum {
    WORKERS = 4,
    RATE = 1000000, /* enough that the workers overlap, even if they take turns on one core */
};

struct worker {
    pthread_t thread;
    const struct rate_limits *limits;
    struct ip_address client;
    unsigned admitted;
};

static void *work(void *argument)
{
    struct worker *worker = argument;
    while (limiter_admit(limiter, worker->limits, &worker->client, now) == LIMIT_NONE)
        worker->admitted++;
    return NULL;
}

/* Each worker asks until it is refused, while the clock stands still. */
static unsigned admitted_by_all(struct rate_limits limits, unsigned addresses)
{
    struct worker workers[WORKERS];
    for (unsigned i = 0; i < WORKERS; i++) {
        uint32_t address = htonl(10U << 24 | i % addresses);
        workers[i] = (struct worker){.limits = &limits, .client = ip_from_v4(&address)};
        cr_assert_eq(pthread_create(&workers[i].thread, NULL, work, &workers[i]), 0);
    }
    unsigned total = 0;
    for (unsigned i = 0; i < WORKERS; i++) {
        pthread_join(workers[i].thread, NULL);
        total += workers[i].admitted;
    }
    return total;
}

Test(limiter, workers_lose_no_update_of_an_address)
{
    unsigned total = admitted_by_all((struct rate_limits){.address = RATE}, 1);
    cr_expect_eq(total, RATE, "%u", total);
}

Test(limiter, workers_lose_no_update_of_a_prefix)
{
    unsigned total = admitted_by_all((struct rate_limits){RATE / 2, RATE, 24, 56}, WORKERS);
    cr_expect_eq(total, RATE, "%u", total);
}
