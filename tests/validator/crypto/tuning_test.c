/* The clock is the test's own: each reading takes one tick, and each pass what the test says. */
#include <criterion/criterion.h>

#include "tests/validator/crypto/subjects.h"
#include "validator/crypto/tuning.h"

static uint64_t now, tick, pass_cost;

static uint64_t read_clock(void)
{
    return now += tick;
}

static void p256_pass(struct p256_task *const tasks[], size_t count,
                      const struct p256_table *generator)
{
    (void)tasks;
    (void)count;
    (void)generator;
    now += pass_cost;
}

static void rsa_pass(struct rsa_task *const tasks[], size_t count, size_t limbs)
{
    (void)tasks;
    (void)count;
    now += limbs == RSA_52_LONG ? 2 * pass_cost : pass_cost;
}

static struct fewest_tasks tune(uint64_t new_tick, uint64_t new_pass_cost)
{
    struct backend backend = backend_portable;
    backend.p256_tabled = backend.p256_any_key = p256_pass;
    backend.rsa = rsa_pass;
    tick = new_tick;
    pass_cost = new_pass_cost;
    return backend_tuned(&backend, read_clock).fewest;
}

/* Two checks by any rival take 100, and a pass takes 180 or 260. */
Test(tuning, a_pass_needs_more_tasks_than_its_rival_does_in_the_same_time)
{
    struct fewest_tasks fewest = tune(100, 80);
    cr_expect(fewest.any_key == 4 && fewest.rsa_short == 4 && fewest.rsa_long == 6);
    cr_expect_eq(fewest.tabled, 4);
    cr_expect_eq(tune(100, 1000).any_key, MAX_LANES + 1);
}

Test(tuning, a_clock_that_stands_still_leaves_only_full_passes)
{
    cr_expect_eq(tune(0, 0).any_key, MAX_LANES);
}
