#include "validator/crypto/arithmetic/backend.h"

const struct backend backend_scalar = {"scalar", 1, p256_tabled_scalar};

const struct backend *backend_for_cpu(void)
{
#ifdef __x86_64__
    static const struct backend ifma = {"avx512-ifma", MAX_LANES, p256_tabled_ifma,
                                        p256_any_key_ifma, rsa_power_ifma};
    /* This also asks whether the kernel saves the registers. */
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512ifma"))
        return &ifma;
#endif
    /* Without a 64-bit multiplier our arithmetic would lose to OpenSSL's. */
    return sizeof(size_t) >= sizeof(uint64_t) ? &backend_scalar : NULL;
}

const char *backend_name(const struct backend *backend)
{
    return backend ? backend->name : "openssl";
}
