#include "tests/validator/crypto/signer.h"

#include <openssl/objects.h>
#include <openssl/x509.h>

#include "validator/base/util.h"

enum {
    PRIME_BITS = 64,
    MAX_PRIMES = 4096 / PRIME_BITS + 1,
};

struct signer {
    BIGNUM *secret; /* P-256 */
    EC_POINT *point;
    BIGNUM *modulus; /* RSA */
    uint64_t exponent;
    size_t prime_count;
    /* `weight` is 1 modulo this prime, and 0 modulo the others. */
    struct factor {
        BIGNUM *prime, *power, *weight;
        BN_MONT_CTX *montgomery;
    } factors[MAX_PRIMES];
};

static uint64_t state;

void seed_set(uint64_t seed)
{
    state = seed;
}

uint64_t seeded(void)
{
    uint8_t hash[DIGEST_MAX_SIZE];
    digest_sha256(&(struct bytes){(const uint8_t *)&state, sizeof state}, 1, hash);
    memcpy(&state, hash, sizeof state);
    return state;
}

static void seeded_fill(uint8_t *bytes, size_t size)
{
    for (size_t at = 0; at < size; at += sizeof(uint64_t))
        memcpy(bytes + at, &(uint64_t){seeded()}, MIN(size - at, sizeof(uint64_t)));
}

BIGNUM *seeded_number(int bits)
{
    uint8_t bytes[1024];
    seeded_fill(bytes, bits / 8 + 1);
    BIGNUM *number = BN_bin2bn(bytes, bits / 8 + 1, NULL);
    BN_mask_bits(number, bits);
    BN_set_bit(number, bits - 1);
    return number;
}

BN_CTX *scratch_context(void)
{
    static BN_CTX *context;
    return context ?: (context = BN_CTX_new());
}

const EC_GROUP *p256_group(void)
{
    static EC_GROUP *group;
    return group ?: (group = EC_GROUP_new_by_curve_name(NID_X9_62_prime256v1));
}

void sample_start(struct sample *sample, uint8_t algorithm)
{
    *sample = (struct sample){.job = {
                                  .algorithm = algorithm_find(algorithm),
                                  .key.data = sample->key,
                                  .data = {sample->data, 40 + seeded() % 80},
                                  .signature.data = sample->signature,
                              }};
    seeded_fill(sample->data, sample->job.data.size);
}

void sample_copy(struct sample *to, const struct sample *from)
{
    *to = *from;
    to->job.key.data = to->key;
    to->job.data.data = to->data;
    to->job.signature.data = to->signature;
}

BIGNUM *sample_hash(const struct sample *sample)
{
    uint8_t hash[DIGEST_MAX_SIZE];
    enum digest digest = sample->job.algorithm->digest;
    return BN_bin2bn(hash, digest_compute(digest, sample->job.data, (struct bytes){0}, hash), NULL);
}

/* OpenSSL encodes the DigestInfo, so that a wrong prefix in the verifier is not repeated here. */
BIGNUM *sample_padded(const struct sample *sample, size_t size)
{
    static const int names[] = {
        [DIGEST_SHA1] = NID_sha1, [DIGEST_SHA256] = NID_sha256, [DIGEST_SHA512] = NID_sha512};
    enum digest digest = sample->job.algorithm->digest;
    uint8_t hash[DIGEST_MAX_SIZE], message[sizeof sample->signature] = {0, 1};
    X509_SIG *info = X509_SIG_new();
    X509_ALGOR *algorithm;
    ASN1_OCTET_STRING *octets;
    X509_SIG_getm(info, &algorithm, &octets);
    X509_ALGOR_set0(algorithm, OBJ_nid2obj(names[digest]), V_ASN1_NULL, NULL);
    ASN1_OCTET_STRING_set(octets, hash,
                          digest_compute(digest, sample->job.data, (struct bytes){0}, hash));
    size_t tail = i2d_X509_SIG(info, NULL);
    bool fits = tail + 3 <= size;
    if (fits) {
        memset(message + 2, 0xff, size - tail - 3);
        i2d_X509_SIG(info, &(uint8_t *){message + size - tail});
    }
    X509_SIG_free(info);
    return BN_bin2bn(message, fits ? size : 0, NULL);
}

void sample_set_point(struct sample *sample, const EC_POINT *key)
{
    uint8_t bytes[65] = {0};
    EC_POINT_point2oct(p256_group(), key, POINT_CONVERSION_UNCOMPRESSED, bytes, sizeof bytes,
                       scratch_context());
    memcpy(sample->key, bytes + 1, 64);
    sample->job.key.size = 64;
}

void sample_set_pair(struct sample *sample, const BIGNUM *r, const BIGNUM *s)
{
    BN_bn2binpad(r, sample->signature, 32);
    BN_bn2binpad(s, sample->signature + 32, 32);
    sample->job.signature.size = 64;
}

void sample_set_rsa(struct sample *sample, const BIGNUM *modulus, uint64_t exponent,
                    const BIGNUM *signature)
{
    size_t size = 8 - __builtin_clzll(exponent | 1) / 8;
    sample->key[0] = size;
    for (size_t i = 0; i < size; i++)
        sample->key[size - i] = (uint8_t)(exponent >> 8 * i);
    sample->job.key.size = 1 + size + BN_bn2bin(modulus, sample->key + 1 + size);
    sample->job.signature.size = BN_num_bytes(modulus);
    BN_bn2binpad(signature, sample->signature, BN_num_bytes(modulus));
}

struct signer *signer_new_p256(void)
{
    struct signer *signer = calloc(1, sizeof *signer);
    signer->secret = seeded_number(256);
    signer->point = EC_POINT_new(p256_group());
    EC_POINT_mul(p256_group(), signer->point, signer->secret, NULL, NULL, scratch_context());
    return signer;
}

static struct signer *start_rsa(uint64_t exponent)
{
    struct signer *signer = calloc(1, sizeof *signer);
    signer->exponent = exponent;
    signer->modulus = BN_dup(BN_value_one());
    return signer;
}

/* Fermat's test is enough: a composite that slipped through would fail a test, not pass one. */
static bool suits(struct factor *factor, const BIGNUM *exponent)
{
    static const uint8_t small[] = {2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53};
    for (size_t i = 0; i < sizeof small; i++)
        if (BN_mod_word(factor->prime, small[i]) == 0)
            return false;
    BIGNUM *order = factor->weight;
    BN_sub(order, factor->prime, BN_value_one());
    BN_mod_exp_mont_word(factor->power, 3, order, factor->prime, scratch_context(), NULL);
    return BN_is_one(factor->power) &&
           BN_mod_inverse(factor->power, exponent, order, scratch_context());
}

/* Takes over `start`. */
static void add_prime(struct signer *signer, BIGNUM *start, bool upwards)
{
    struct factor *factor = &signer->factors[signer->prime_count++];
    *factor = (struct factor){start, BN_new(), BN_new(), BN_MONT_CTX_new()};
    BIGNUM *exponent = BN_new();
    BN_set_word(exponent, signer->exponent);
    while (!suits(factor, exponent))
        (upwards ? BN_add_word : BN_sub_word)(start, 1);
    BN_free(exponent);
    BN_MONT_CTX_set(factor->montgomery, start, scratch_context());
    BN_mul(signer->modulus, signer->modulus, start, scratch_context());
}

static struct signer *finish_rsa(struct signer *signer)
{
    for (size_t i = 0; i < signer->prime_count; i++) {
        struct factor *factor = &signer->factors[i];
        BN_div(factor->weight, NULL, signer->modulus, factor->prime, scratch_context());
        BIGNUM *inverse = BN_mod_inverse(NULL, factor->weight, factor->prime, scratch_context());
        BN_mul(factor->weight, factor->weight, inverse, scratch_context());
        BN_free(inverse);
    }
    return signer;
}

struct signer *signer_new_rsa(int bits, uint64_t exponent)
{
    struct signer *signer = start_rsa(exponent);
    while (BN_num_bits(signer->modulus) + 2 * PRIME_BITS < bits)
        add_prime(signer, seeded_number(PRIME_BITS), true);
    BIGNUM *last = seeded_number(bits);
    BN_div(last, NULL, last, signer->modulus, scratch_context());
    add_prime(signer, last, true);
    return finish_rsa(signer);
}

struct signer *signer_new_rsa_near(const BIGNUM *start, bool upwards, uint64_t exponent)
{
    struct signer *signer = start_rsa(exponent);
    add_prime(signer, BN_dup(start), upwards);
    return finish_rsa(signer);
}

void signer_free(struct signer *signer)
{
    if (!signer)
        return;
    for (size_t i = 0; i < signer->prime_count; i++) {
        BN_free(signer->factors[i].prime);
        BN_free(signer->factors[i].power);
        BN_free(signer->factors[i].weight);
        BN_MONT_CTX_free(signer->factors[i].montgomery);
    }
    BN_free(signer->modulus);
    BN_free(signer->secret);
    EC_POINT_free(signer->point);
    free(signer);
}

const BIGNUM *signer_modulus(const struct signer *signer)
{
    return signer->modulus;
}

void signer_sign_raw(const struct signer *signer, struct sample *sample, const BIGNUM *message)
{
    BN_CTX *context = scratch_context();
    BIGNUM *sum = BN_new(), *part = BN_new();
    for (size_t i = 0; i < signer->prime_count; i++) {
        const struct factor *factor = &signer->factors[i];
        BN_mod_exp_mont(part, message, factor->power, factor->prime, context, factor->montgomery);
        BN_mul(part, part, factor->weight, context);
        BN_add(sum, sum, part);
    }
    BN_mod(sum, sum, signer->modulus, context);
    sample_set_rsa(sample, signer->modulus, signer->exponent, sum);
    BN_free(sum);
    BN_free(part);
}

/* s = (hash + r * secret) / k. */
static void sign_p256(const struct signer *signer, struct sample *sample, const BIGNUM *hash)
{
    BN_CTX *context = scratch_context();
    const BIGNUM *order = EC_GROUP_get0_order(p256_group());
    BIGNUM *k = seeded_number(256), *r = BN_new(), *s = BN_new();
    EC_POINT *point = EC_POINT_new(p256_group());
    EC_POINT_mul(p256_group(), point, k, NULL, NULL, context);
    EC_POINT_get_affine_coordinates(p256_group(), point, r, NULL, context);
    BN_mod_mul(s, r, signer->secret, order, context);
    BN_add(s, s, hash);
    BN_mod_inverse(k, k, order, context);
    BN_mod_mul(s, s, k, order, context);
    sample_set_point(sample, signer->point);
    sample_set_pair(sample, r, s);
    EC_POINT_free(point);
    BN_free(k);
    BN_free(r);
    BN_free(s);
}

void signer_sign(const struct signer *signer, struct sample *sample)
{
    BIGNUM *message =
        signer->point ? sample_hash(sample) : sample_padded(sample, BN_num_bytes(signer->modulus));
    (signer->point ? sign_p256 : signer_sign_raw)(signer, sample, message);
    BN_free(message);
}
