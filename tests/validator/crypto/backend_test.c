#include <criterion/criterion.h>
#include <criterion/redirect.h>

#include "control/process/backend.h"
#include "tests/validator/crypto/subjects.h"
#include "validator/crypto/self_test.h"

Test(backend, each_passes_its_self_test)
{
    for (size_t s = 0; subject(s); s++)
        cr_expect(backend_passes_self_test(subject(s)), "%s", subject(s)->name);
}

static enum outcome stuck_at;

static void stuck_p256(struct p256_task *const tasks[], size_t count,
                       const struct p256_table *generator)
{
    (void)generator;
    for (size_t i = 0; i < count; i++)
        tasks[i]->outcome = stuck_at;
}

static void rsa_with_a_stuck_last_lane(struct rsa_task *const tasks[], size_t count, size_t limbs)
{
    rsa_power_portable(tasks, count, limbs);
    tasks[count - 1]->outcome = stuck_at;
}

Test(backend, a_faulty_kernel_fails_the_self_test)
{
    const struct backend faulty[] = {
        {"tabled", 1, stuck_p256},
        {"any key", MAX_LANES, p256_tabled_portable, stuck_p256},
        {"rsa", MAX_LANES, p256_tabled_portable, NULL, rsa_with_a_stuck_last_lane,
         backend_portable.rsa_shape},
    };
    for (stuck_at = OUTCOME_INVALID; stuck_at <= OUTCOME_VALID; stuck_at++)
        for (size_t i = 0; i < 3; i++)
            cr_expect_not(backend_passes_self_test(&faulty[i]), "%s", faulty[i].name);
}

Test(backend, a_faulty_one_gives_way_to_openssl_and_says_so, .init = cr_redirect_stderr)
{
    stuck_at = OUTCOME_VALID;
    cr_expect_eq(backend_if_sound(&backend_scalar), &backend_scalar);
    cr_expect_null(backend_if_sound(&(struct backend){"stuck", 1, stuck_p256}));
    char log[200] = "";
    fclose(stderr);
    cr_assert(fgets(log, sizeof log, cr_get_redirected_stderr()));
    cr_expect(strstr(log, "the stuck back end failed its self-test"), "%s", log);
}

/* Runs one batch of good signatures on a new verifier. */
static struct verifier_totals run(const struct backend *backend, uint8_t algorithm, size_t count)
{
    static struct sample samples[40];
    struct verify_job *jobs[40];
    struct signer *signer = algorithm == 13 ? signer_new_p256() : signer_new_rsa(1024, 3);
    for (size_t i = 0; i < count; i++) {
        sample_start(&samples[i], algorithm);
        signer_sign(signer, &samples[i]);
        jobs[i] = &samples[i].job;
    }
    struct verifier *verifier = verifier_new(backend);
    verifier_run(verifier, jobs, count);
    for (size_t i = 0; i < count; i++)
        cr_expect(jobs[i]->valid);
    struct verifier_totals totals = verifier_totals(verifier);
    verifier_free(verifier);
    signer_free(signer);
    return totals;
}

Test(backend, a_job_that_would_be_alone_in_the_lanes_goes_to_openssl)
{
    for (uint8_t algorithm = 8; algorithm <= 13; algorithm += 5) {
        cr_expect_eq(run(&backend_portable, algorithm, 1).by_openssl, 1);
        cr_expect_eq(run(&backend_portable, algorithm, 2).by_openssl, 0);
        cr_expect_eq(run(&backend_portable, algorithm, 25).by_openssl, 1);
    }
}

Test(backend, or_to_the_scalar_kernel_where_that_is_faster)
{
    struct backend backend = backend_portable;
    backend.p256_any_key = stuck_p256;
    stuck_at = OUTCOME_INVALID;
    backend.fewest = (struct fewest_tasks){.any_key = 4};
    cr_expect_eq(run(&backend, 13, 3).by_backend, 3);
    backend.p256_any_key = p256_any_key_portable;
    cr_expect_eq(run(&backend, 13, 11).by_backend, 11);
    backend.rsa = rsa_with_a_stuck_last_lane;
    backend.fewest.rsa_short = 4;
    cr_expect_eq(run(&backend, 8, 3).by_backend, 3);
    /* The one modulus now needs the constants of both kernels. */
    backend.rsa = rsa_power_portable;
    cr_expect_eq(run(&backend, 8, 27).by_backend, 27);
}

Test(backend, a_kernel_that_never_repays_gets_nothing)
{
    struct backend slow = backend_portable;
    slow.fewest.any_key = slow.fewest.rsa_short = MAX_LANES + 1;
    cr_expect_eq(run(&slow, 8, 20).by_openssl, 20);
    cr_expect_eq(run(&slow, 13, 20).by_openssl, 20);
}

Test(backend, without_one_everything_does)
{
    cr_expect_eq(run(NULL, 8, 40).by_openssl, 40);
    cr_expect_eq(run(NULL, 13, 40).by_openssl, 40);
}
