#include <criterion/criterion.h>
#include <stdio.h>

#include "dataplane/farm/balance.h"

enum {
    RESOLVERS = 3,
    ALL = 7,
    NAMES = 6000,
};

static struct farm_plan plan = {.weights = {1, 1, 4}};
static struct balancer balancer = {&plan, {RESOLVERS}};
static struct resolver **resolvers = balancer.roster.resolvers;
static const uint64_t now = 1000 * SECOND;

static void start(void)
{
    for (unsigned i = 0; i < RESOLVERS; i++)
        resolvers[i] = resolver_new(&(struct address){.port = (uint16_t)(53 + i)}, 1);
}

static void finish(void)
{
    for (unsigned i = 0; i < RESOLVERS; i++)
        free(resolvers[i]);
}

TestSuite(balance, .init = start, .fini = finish);

static unsigned choose(enum balance balance, resolver_set candidates, unsigned number)
{
    char text[16];
    struct name_buf name;
    snprintf(text, sizeof text, "n%u", number);
    name_from_text(&name, text);
    return balancer_choose(&balancer, balance, candidates, name_of(&name), now);
}

static void expect_shares(enum balance balance, const unsigned expected[RESOLVERS], int tolerance)
{
    int got[RESOLVERS] = {0};
    for (unsigned n = 0; n < NAMES; n++)
        got[choose(balance, ALL, n)]++;
    for (unsigned i = 0; i < RESOLVERS; i++)
        cr_expect_leq(abs(got[i] - (int)expected[i]), tolerance, "%u got %d", i, got[i]);
}

Test(balance, each_policy_follows_the_weights)
{
    expect_shares(BALANCE_HASH, (unsigned[]){1000, 1000, 4000}, 120);
    expect_shares(BALANCE_ROUND_ROBIN, (unsigned[]){1000, 1000, 4000}, 0);
    expect_shares(BALANCE_LEAST_OUTSTANDING, (unsigned[]){1000, 1000, 4000}, 0);
}

Test(balance, only_the_names_of_a_lost_resolver_move)
{
    unsigned moved = 0;
    for (unsigned n = 0; n < NAMES; n++) {
        unsigned home = choose(BALANCE_HASH, ALL, n);
        moved += home != 1 && choose(BALANCE_HASH, ALL & ~resolver_bit(1), n) != home;
    }
    cr_expect_eq(moved, 0);
}

Test(balance, hashing_bounds_the_load)
{
    unsigned number = 0;
    while (choose(BALANCE_HASH, ALL, number) != 0)
        number++;
    for (unsigned n = 0; n < NAMES; n++)
        balancer_stats(&balancer, choose(BALANCE_HASH, ALL, number))->outstanding++;
    uint64_t load = balancer_stats(&balancer, 0)->outstanding;
    cr_expect(load > 1200 && load < 1300, "%zu", (size_t)load);
}

Test(balance, least_outstanding_is_by_weight)
{
    balancer_stats(&balancer, 0)->outstanding = 3;
    balancer_stats(&balancer, 1)->outstanding = 2;
    balancer_stats(&balancer, 2)->outstanding = 7;
    cr_expect_eq(choose(BALANCE_LEAST_OUTSTANDING, ALL, 0), 2);
    balancer_stats(&balancer, 2)->outstanding = 9;
    cr_expect_eq(choose(BALANCE_LEAST_OUTSTANDING, ALL, 0), 1);
}

Test(balance, one_that_returns_starts_slowly)
{
    resolvers[2]->returned = now;
    expect_shares(BALANCE_ROUND_ROBIN, (unsigned[]){2500, 2500, 1000}, 1);
    resolvers[2]->returned = now - SLOW_START;
    expect_shares(BALANCE_ROUND_ROBIN, (unsigned[]){1000, 1000, 4000}, 1);
}

Test(balance, backups_wait_until_the_others_are_down_and_then_all_are_tried)
{
    plan.backups = resolver_bit(2);
    cr_expect_eq(balancer_fittest(&balancer, ALL), 3);
    resolvers[0]->state = RESOLVER_DOWN;
    cr_expect_eq(balancer_fittest(&balancer, ALL), 2);
    resolvers[1]->state = RESOLVER_SUSPECT;
    cr_expect_eq(balancer_fittest(&balancer, ALL), 4);
    resolvers[2]->state = RESOLVER_DOWN;
    cr_expect_eq(balancer_fittest(&balancer, ALL), ALL);
    cr_expect_eq(balancer_alive(&balancer, ALL), 0);
}

Test(balance, patience_follows_the_round_trips_within_bounds)
{
    struct resolver_stats *stats = balancer_stats(&balancer, 0);
    const uint64_t milliseconds[][2] = {{1, 100}, {200, 250}, {5000, 1000}};
    for (size_t i = 0; i < 3; i++) {
        for (int reply = 0; reply < 200; reply++)
            resolver_stats_note_reply(stats, milliseconds[i][0] * MILLISECOND);
        cr_expect_eq((resolver_stats_timeout(stats) + 500) / MILLISECOND, milliseconds[i][1]);
    }
}
