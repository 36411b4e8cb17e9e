/* The arithmetic of a signature check, for up to one task in each lane. A kernel trusts its tasks
 * to be in range; p256/batch.c and rsa/batch.c see to that. Any thread. */
#pragma once

#include "validator/crypto/arithmetic/table.h"

enum {
    MAX_LANES = 8,
    RSA_MAX_WORDS = 32,
    RSA_MAX_SHORT_BITS = 1032,
    /* The bits of a limb, and the limbs of a short and of a long modulus. Montgomery's product
     * needs the modulus to leave two bits free. */
    RSA_52_BITS = 52,
    RSA_52_SHORT = 20,
    RSA_52_LONG = 40,
    RSA_28_BITS = 28,
    RSA_28_SHORT = 40,
    RSA_28_LONG = 75,
    /* With whole words, a modulus takes any multiple of this many, and needs no free bits. */
    RSA_64_STEP = 8,
};

enum outcome {
    OUTCOME_OPEN, /* left to OpenSSL */
    OUTCOME_INVALID,
    OUTCOME_VALID,
};

/* Is the x of u1 * G + u2 * key one of two numbers? */
struct p256_task {
    struct p256_pair key;           /* both below p; it may be off the curve if it has no table */
    struct p256_pair candidates;    /* both below p */
    struct p256_factor u1, u2;      /* u2 is not zero */
    const struct p256_table *table; /* the key's, if it has one */
    enum outcome outcome;
};

/* Is signature ^ exponent mod modulus the expected number? */
struct rsa_task {
    struct rsa_modulus {
        uint64_t words[RSA_MAX_WORDS]; /* odd */
        uint64_t entry[RSA_MAX_WORDS]; /* 2 ^ (2 * bits * limbs) mod modulus */
        uint64_t inverse;              /* -1 / modulus mod 2^64 */
    } modulus;
    uint64_t exponent;                 /* odd, and at least 3 */
    uint64_t signature[RSA_MAX_WORDS]; /* below the modulus */
    uint64_t expected[RSA_MAX_WORDS];
    enum outcome outcome;
};

/* Each sets `outcome` in its tasks, of which there is at least one. */
typedef void p256_kernel(struct p256_task *const tasks[], size_t count,
                         const struct p256_table *generator);
typedef void rsa_kernel(struct rsa_task *const tasks[], size_t count, size_t limbs);

p256_kernel p256_tabled_scalar, p256_any_key_scalar;
p256_kernel p256_tabled_adx, p256_any_key_adx;
p256_kernel p256_tabled_ifma, p256_any_key_ifma;
p256_kernel p256_tabled_avx512f, p256_any_key_avx512f;
p256_kernel p256_tabled_avx2, p256_any_key_avx2;
p256_kernel p256_tabled_portable, p256_any_key_portable;
p256_kernel p256_tabled_portable_32, p256_any_key_portable_32;
rsa_kernel rsa_power_scalar, rsa_power_adx;
rsa_kernel rsa_power_ifma, rsa_power_avx512f, rsa_power_avx2;
rsa_kernel rsa_power_portable, rsa_power_portable_32;
