/* Keys and signatures from a seed, made with OpenSSL's big numbers, for tests and the benchmark.
 * One thread. Running out of memory is not handled. */
#pragma once

#include <openssl/ec.h>

#include "validator/crypto/verifier.h"

/* A job with room for its bytes. It points into itself, so it is copied with sample_copy. */
struct sample {
    struct verify_job job;
    uint8_t key[544], data[160], signature[528];
};

void seed_set(uint64_t seed);
uint64_t seeded(void);
/* Of exactly this many bits. */
BIGNUM *seeded_number(int bits);

BN_CTX *scratch_context(void);
const EC_GROUP *p256_group(void);

/* Gives it seeded data, and no key or signature yet. */
void sample_start(struct sample *sample, uint8_t algorithm);
void sample_copy(struct sample *to, const struct sample *from);
/* The hash of the data, or for RSA the whole padded message, which is 0 if `size` is too small. */
BIGNUM *sample_hash(const struct sample *sample);
BIGNUM *sample_padded(const struct sample *sample, size_t size);
void sample_set_point(struct sample *sample, const EC_POINT *key);
void sample_set_pair(struct sample *sample, const BIGNUM *r, const BIGNUM *s);
void sample_set_rsa(struct sample *sample, const BIGNUM *modulus, uint64_t exponent,
                    const BIGNUM *signature);

struct signer;

struct signer *signer_new_p256(void);
/* The modulus has many small primes, which a verifier cannot tell and which makes signing fast.
 * The exponent is odd. */
struct signer *signer_new_rsa(int bits, uint64_t exponent);
/* The modulus is the first prime from `start` on, upwards or downwards, that suits the exponent. */
struct signer *signer_new_rsa_near(const BIGNUM *start, bool upwards, uint64_t exponent);
void signer_free(struct signer *signer);
const BIGNUM *signer_modulus(const struct signer *signer);
/* These set the key and the signature. */
void signer_sign(const struct signer *signer, struct sample *sample);
void signer_sign_raw(const struct signer *signer, struct sample *sample, const BIGNUM *message);
