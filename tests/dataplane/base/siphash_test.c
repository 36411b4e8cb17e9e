#include <criterion/criterion.h>
#include <openssl/core_names.h>
#include <openssl/evp.h>

#include "dataplane/base/siphash.h"

Test(siphash, agrees_with_openssl)
{
    uint8_t data[64];
    for (size_t i = 0; i < sizeof data; i++)
        data[i] = (uint8_t)(i * 37);
    struct siphash_key key;
    memcpy(&key, data, sizeof key);
    const OSSL_PARAM parameters[] = {
        OSSL_PARAM_size_t(OSSL_MAC_PARAM_SIZE, &(size_t){8}),
        OSSL_PARAM_uint(OSSL_MAC_PARAM_C_ROUNDS, &(unsigned){1}),
        OSSL_PARAM_uint(OSSL_MAC_PARAM_D_ROUNDS, &(unsigned){3}),
        OSSL_PARAM_END,
    };
    for (size_t size = 0; size <= sizeof data; size++) {
        uint64_t expected;
        cr_assert(EVP_Q_mac(NULL, "SIPHASH", NULL, NULL, parameters, data, sizeof key, data, size,
                            (uint8_t *)&expected, sizeof expected, NULL));
        cr_expect_eq(siphash(key, data, size), le64toh(expected));
    }
}
