/* The direct way into OpenSSL gives the verdicts that EVP gives. */
#include <criterion/criterion.h>

#include "tests/validator/crypto/signer.h"
#include "tests/validator/crypto/subjects.h"
#include "validator/crypto/key_cache.h"

static void damage(struct sample *sample, unsigned kind)
{
    struct verify_job *job = &sample->job;
    if (kind == 1)
        sample->key[seeded() % job->key.size] ^= 1 << seeded() % 8;
    else if (kind == 2)
        sample->signature[seeded() % job->signature.size] ^= 1 << seeded() % 8;
    else if (kind == 3)
        sample->data[seeded() % job->data.size] ^= 1;
    else if (kind == 4)
        job->key.size = seeded() % job->key.size;
    else if (kind == 5)
        job->signature.size = seeded() % job->signature.size;
}

Test(direct, agrees_with_evp)
{
    static struct key_cache cache;
    static const uint8_t algorithms[] = {13, 13, 5, 8, 10};
    seed_set(1);
    struct signer *signers[] = {signer_new_p256(), signer_new_p256(), signer_new_rsa(512, 3),
                                signer_new_rsa(2048, 65537), signer_new_rsa(1024, 65537)};
    for (unsigned i = 0; i < 600; i++) {
        struct sample sample;
        unsigned kind = i / 5 % 6;
        sample_start(&sample, algorithms[i % 5]);
        signer_sign(signers[i % 5], &sample);
        damage(&sample, kind);
        bool valid = key_cache_verifies(&cache, &sample.job);
        cr_assert_eq(valid, reference_verifies(&sample.job), "case %u", i);
        cr_assert_eq(valid, kind == 0, "case %u", i);
    }
    cr_expect_eq(cache.route, ROUTE_DIRECT);
    for (size_t i = 0; i < 5; i++)
        signer_free(signers[i]);
    key_cache_free(&cache);
}
