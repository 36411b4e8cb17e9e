#include "tests/validator/crypto/subjects.h"

#include "validator/crypto/openssl.h"

const struct backend backend_portable = {"portable", MAX_LANES, p256_tabled_portable,
                                         p256_any_key_portable, rsa_power_portable};

const struct backend *subject(size_t index)
{
    const struct backend *best = backend_for_cpu();
    const struct backend *all[] = {&backend_scalar, &backend_portable,
                                   best == &backend_scalar ? NULL : best};
    return index < MAX_SUBJECTS ? all[index] : NULL;
}

bool reference_verifies(const struct verify_job *job)
{
    struct openssl_key *key = openssl_key_new(job->algorithm, job->key);
    bool valid = key && openssl_key_verifies(key, job->data, job->signature);
    openssl_key_free(key);
    return valid;
}
