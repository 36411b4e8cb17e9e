#include "validator/crypto/arithmetic/backend.h"

static bool has_adx;

#ifdef __x86_64__

#include <cpuid.h>

#define SCALAR(kernel) (has_adx ? kernel##_adx : kernel##_scalar)

/* Asked once, since a hypervisor makes CPUID slow. clang 14's own test does not know ADX. */
__attribute__((constructor)) static void look_for_adx(void)
{
    unsigned a, b, c, d;
    has_adx = __get_cpuid_count(7, 0, &a, &b, &c, &d) && b & bit_ADX && b & bit_BMI2;
}

#else
#define SCALAR(kernel) kernel##_scalar
#endif

bool backend_has_adx(void)
{
    return has_adx;
}

static void scalar_tabled(struct p256_task *const tasks[], size_t count,
                          const struct p256_table *generator)
{
    SCALAR(p256_tabled)(tasks, count, generator);
}

static void scalar_any_key(struct p256_task *const tasks[], size_t count,
                           const struct p256_table *generator)
{
    SCALAR(p256_any_key)(tasks, count, generator);
}

static void scalar_rsa(struct rsa_task *const tasks[], size_t count, size_t limbs)
{
    SCALAR(rsa_power)(tasks, count, limbs);
}

const struct backend backend_scalar = {
    .name = "scalar",
    .lanes = 1,
    .p256_tabled = scalar_tabled,
    .p256_any_key = scalar_any_key,
    .rsa = scalar_rsa,
    .rsa_shape = {64, RSA_MAX_WORDS / 2, RSA_MAX_WORDS},
};

#ifdef __x86_64__

static const struct backend backend_ifma = {
    .name = "avx512-ifma",
    .lanes = 8,
    .p256_tabled = p256_tabled_ifma,
    .p256_any_key = p256_any_key_ifma,
    .rsa = rsa_power_ifma,
    .rsa_shape = {RSA_52_BITS, RSA_52_SHORT, RSA_52_LONG},
};

static const struct backend backend_avx512f = {
    .name = "avx512f",
    .lanes = 8,
    .p256_tabled = p256_tabled_avx512f,
    .p256_any_key = p256_any_key_avx512f,
    .rsa = rsa_power_avx512f,
    .rsa_shape = {RSA_28_BITS, RSA_28_SHORT, RSA_28_LONG},
};

static const struct backend backend_avx2 = {
    .name = "avx2",
    .lanes = 4,
    .p256_tabled = p256_tabled_avx2,
    .p256_any_key = p256_any_key_avx2,
    .rsa = rsa_power_avx2,
    .rsa_shape = {RSA_28_BITS, RSA_28_SHORT, RSA_28_LONG},
};

#endif

const struct backend *backend_available(size_t index)
{
    const struct backend *all[MAX_BACKENDS];
    size_t count = 0;
#ifdef __x86_64__
    /* These also ask whether the kernel saves the registers. */
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512ifma"))
        all[count++] = &backend_ifma;
    if (__builtin_cpu_supports("avx512f"))
        all[count++] = &backend_avx512f;
    if (__builtin_cpu_supports("avx2"))
        all[count++] = &backend_avx2;
#endif
    /* Without a 64-bit multiplier our arithmetic would lose to OpenSSL's. */
    if (sizeof(size_t) >= sizeof(uint64_t))
        all[count++] = &backend_scalar;
    return index < count ? all[index] : NULL;
}

const struct backend *backend_for_cpu(void)
{
    return backend_available(0);
}

const struct backend *backend_find(const char *name)
{
    for (size_t i = 0; backend_available(i); i++)
        if (strcmp(backend_available(i)->name, name) == 0)
            return backend_available(i);
    return NULL;
}

const char *backend_name(const struct backend *backend)
{
    return backend ? backend->name : "openssl";
}
