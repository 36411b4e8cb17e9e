#include "tests/validator/crypto/subjects.h"

#include <stdlib.h>

#include "validator/base/util.h"
#include "validator/crypto/openssl.h"

const struct backend backend_portable = {
    .name = "portable",
    .lanes = MAX_LANES,
    .p256_tabled = p256_tabled_portable,
    .p256_any_key = p256_any_key_portable,
    .rsa = rsa_power_portable,
    .rsa_shape = {RSA_52_BITS, RSA_52_SHORT, RSA_52_LONG},
    .fewest = {2, 2, 2, 2, .any_key_to_openssl = true, .rsa_to_openssl = true},
};

static const struct backend backend_portable_32 = {
    .name = "portable_32",
    .lanes = MAX_LANES,
    .p256_tabled = p256_tabled_portable_32,
    .p256_any_key = p256_any_key_portable_32,
    .rsa = rsa_power_portable_32,
    .rsa_shape = {RSA_28_BITS, RSA_28_SHORT, RSA_28_LONG},
    .fewest = {2, 2, 2, 2, .any_key_to_openssl = true, .rsa_to_openssl = true},
};

/* What backend_scalar is on a CPU without ADX. */
static const struct backend backend_plain_scalar = {
    .name = "plain_scalar",
    .lanes = 1,
    .p256_tabled = p256_tabled_scalar,
    .p256_any_key = p256_any_key_scalar,
    .rsa = rsa_power_scalar,
    .rsa_shape = {64, RSA_MAX_WORDS / 2, RSA_MAX_WORDS},
};

const struct backend *subject(size_t index)
{
    const struct backend *twins[] = {&backend_portable, &backend_portable_32,
                                     &backend_plain_scalar};
    size_t twin_count =
        getenv("SIGWARD_CRYPTO_NO_TWINS") ? 0 : COUNT_OF(twins) - !backend_has_adx();
    return index < twin_count ? twins[index] : backend_available(index - twin_count);
}

bool reference_verifies(const struct verify_job *job)
{
    struct openssl_key *key = openssl_key_new(job->algorithm, job->key);
    bool valid = key && openssl_key_verifies(key, job->data, job->signature);
    openssl_key_free(key);
    return valid;
}
