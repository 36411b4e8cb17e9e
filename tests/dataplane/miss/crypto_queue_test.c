#include <criterion/criterion.h>

#include "dataplane/miss/crypto_queue.h"
#include "tests/validator/crypto/subjects.h"

static struct loop loop;
static struct crypto_queue queue;
static struct verify_job jobs[32];
static unsigned added, done;

static const struct crypto_pressure expecting_more = {.more_expected = true};

static void note_done(struct verify_job *job)
{
    done += !job->valid;
}

static void begin(void)
{
    crypto_queue_init(&queue, &loop, NULL, note_done);
}

static void end(void)
{
    crypto_queue_free(&queue);
}

TestSuite(crypto_queue, .init = begin, .fini = end);

static void add(uint8_t algorithm, unsigned total)
{
    for (; total > 0; total--, added++) {
        jobs[added] = (struct verify_job){.algorithm = algorithm_find(algorithm),
                                          .key = {(const uint8_t *)"", 0}};
        crypto_queue_add(&queue, &jobs[added]);
    }
}

Test(crypto_queue, a_batch_waits_until_it_is_full)
{
    add(13, 7);
    add(8, 7);
    crypto_queue_run(&queue, expecting_more);
    cr_expect_eq(done, 0);
    add(10, 2);
    crypto_queue_run(&queue, expecting_more);
    cr_expect(done == 8 && loop.counters.crypto_batches == 1);
}

Test(crypto_queue, or_until_it_is_old)
{
    add(13, 2);
    loop.now += CRYPTO_MAX_WAIT - 1;
    cr_expect_eq(crypto_queue_slack(&queue, true), 1);
    loop.now++;
    crypto_queue_run(&queue, expecting_more);
    cr_expect_eq(done, 2);
}

Test(crypto_queue, or_until_nothing_more_can_come)
{
    add(13, 1);
    crypto_queue_run(&queue, (struct crypto_pressure){0});
    cr_expect_eq(done, 1);
}

Test(crypto_queue, it_stands_back_for_clients_but_not_for_ever)
{
    add(13, 8);
    queue.yield_until = loop.now + 1;
    crypto_queue_run(&queue, (struct crypto_pressure){.clients_waiting = true});
    cr_expect_eq(done, 0);
    loop.now++;
    crypto_queue_run(&queue, (struct crypto_pressure){.clients_waiting = true});
    cr_expect_eq(done, 8);
}

Test(crypto_queue, a_backlog_makes_a_longer_batch_with_lanes)
{
    add(13, 12);
    crypto_queue_run(&queue, expecting_more);
    cr_expect_eq(done, 8);
    crypto_queue_free(&queue);
    crypto_queue_init(&queue, &loop, &backend_portable, note_done);
    add(13, 20);
    crypto_queue_run(&queue, expecting_more);
    cr_expect_eq(done, 8 + VERIFIER_MAX_BATCH);
}

Test(crypto_queue, a_slow_batch_shortens_the_next_and_quick_ones_lengthen_it_by_steps)
{
    struct job_line *line = &queue.lines[FAMILY_P256];
    job_line_note_batch(line, 8, 2 * CRYPTO_BATCH_TIME);
    cr_expect_eq(line->limit, 4);
    job_line_note_batch(line, 4, 0);
    cr_expect_eq(line->limit, 5);
    for (int i = 0; i < 20; i++)
        job_line_note_batch(line, 4, 1);
    cr_expect_eq(line->limit, 8);
    job_line_note_batch(line, 8, SECOND);
    add(13, 12);
    cr_expect_eq(crypto_queue_run(&queue, expecting_more), 2);
}

static size_t limit_with_four_lanes(struct fewest_tasks fewest, enum family family,
                                    uint64_t elapsed)
{
    static struct backend backend;
    backend = backend_portable;
    backend.lanes = 4;
    backend.fewest = fewest;
    crypto_queue_free(&queue);
    crypto_queue_init(&queue, &loop, &backend, note_done);
    job_line_note_batch(&queue.lines[family], 8, elapsed);
    return queue.lines[family].limit;
}

Test(crypto_queue, a_batch_is_of_whole_passes_where_the_lanes_are_used)
{
    const struct fewest_tasks never = {5, 5, 5, 5}, always = {2, 2, 2, 2}, tabled = {4, 5, 5, 5};
    cr_expect_eq(limit_with_four_lanes(never, FAMILY_P256, SECOND), 2);
    cr_expect_eq(limit_with_four_lanes(never, FAMILY_RSA, SECOND), 2);
    cr_expect_eq(limit_with_four_lanes(always, FAMILY_P256, SECOND), 8);
    cr_expect_eq(limit_with_four_lanes(always, FAMILY_RSA, SECOND), 4);
    cr_expect_eq(limit_with_four_lanes(always, FAMILY_P256, 1), 12);
    cr_expect_eq(limit_with_four_lanes(tabled, FAMILY_P256, CRYPTO_BATCH_TIME + 1), 4);
    cr_expect_eq(limit_with_four_lanes(always, FAMILY_P384, 1), 1);
}
