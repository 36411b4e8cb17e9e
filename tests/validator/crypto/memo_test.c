#include <criterion/criterion.h>

#include "tests/validator/crypto/signer.h"
#include "validator/crypto/memo.h"

static struct verifier *verifier;
static struct sample good;

static void begin(void)
{
    verifier = verifier_new(NULL);
    struct signer *signer = signer_new_rsa(1024, 3);
    sample_start(&good, 8);
    signer_sign(signer, &good);
    signer_free(signer);
}

static void end(void)
{
    verifier_free(verifier);
}

TestSuite(memo, .init = begin, .fini = end);

static bool verifies(struct verify_job job)
{
    verifier_run(verifier, (struct verify_job *[]){&job}, 1);
    return job.valid;
}

Test(memo, a_success_is_computed_once_and_a_failure_each_time)
{
    struct verify_job bad = good.job;
    bad.data.size--;
    for (int i = 0; i < 3; i++)
        cr_expect(verifies(good.job) && !verifies(bad));
    cr_expect_eq(verifier_totals(verifier).by_openssl, 1 + 3);
    cr_expect_eq(verifier_totals(verifier).recalled, 2);
}

Test(memo, repeats_within_a_batch_share_their_verdict)
{
    struct verify_job jobs[] = {good.job, good.job, good.job, good.job};
    jobs[0].data.size = jobs[3].data.size = 1;
    jobs[3].valid = true;
    verifier_run(verifier, (struct verify_job *[]){jobs, jobs + 1, jobs + 2, jobs + 3}, 4);
    cr_expect(!jobs[0].valid && jobs[1].valid && jobs[2].valid && !jobs[3].valid);
    cr_expect_eq(verifier_totals(verifier).by_openssl, 2);
}

Test(memo, the_algorithm_and_the_borders_between_the_parts_count)
{
    cr_assert(verifies(good.job));
    struct verify_job job = good.job;
    job.algorithm = algorithm_find(10);
    cr_expect_not(verifies(job));

    uint8_t all[sizeof good];
    size_t key = job.key.size, signature = job.signature.size, data = job.data.size;
    memcpy(mempcpy(mempcpy(all, good.key, key), good.signature, signature), good.data, data);
    for (size_t moves = 0; moves < 4; moves++) {
        size_t first = key + moves % 2, second = key + signature + moves / 2;
        job = good.job;
        job.key = (struct bytes){all, first};
        job.signature = (struct bytes){all + first, second - first};
        job.data = (struct bytes){all + second, key + signature + data - second};
        cr_expect_eq(verifies(job), moves == 0);
    }
}

Test(memo, what_is_asked_often_outlasts_what_is_not)
{
    static struct memo memo;
    struct fingerprint often = {{[30] = 1}}, once = {{[30] = 2}};
    memo_add(&memo, &often);
    memo_add(&memo, &once);
    for (int i = 1; i <= MEMO_WAYS; i++) {
        cr_expect(memo_recalls(&memo, &often));
        memo_add(&memo, &(struct fingerprint){{[31] = i}});
    }
    cr_expect_not(memo_recalls(&memo, &once));
}
