#define OPENSSL_API_COMPAT 10101

#include "validator/crypto/direct.h"

#include <openssl/ec.h>
#include <openssl/err.h>
#include <openssl/evp.h>
#include <openssl/obj_mac.h>
#include <openssl/provider.h>
#include <openssl/rsa.h>

#include "validator/crypto/openssl.h"

struct direct_curve {
    EC_KEY *key;
    EC_POINT *point;
    BN_CTX *scratch;
};

bool direct_is_allowed(void)
{
    return !EVP_default_properties_is_fips_enabled(NULL) &&
           OSSL_PROVIDER_available(NULL, "default");
}

struct direct_curve *direct_curve_new(enum family family)
{
    struct direct_curve *curve = calloc(1, sizeof *curve);
    if (!curve)
        return NULL;
    curve->key =
        EC_KEY_new_by_curve_name(family == FAMILY_P256 ? NID_X9_62_prime256v1 : NID_secp384r1);
    curve->point = curve->key ? EC_POINT_new(EC_KEY_get0_group(curve->key)) : NULL;
    curve->scratch = BN_CTX_new();
    if (curve->point && curve->scratch)
        return curve;
    direct_curve_free(curve);
    return NULL;
}

void direct_curve_free(struct direct_curve *curve)
{
    if (!curve)
        return;
    BN_CTX_free(curve->scratch);
    EC_POINT_free(curve->point);
    EC_KEY_free(curve->key);
    free(curve);
}

/* RFC 6605 4. Decoding checks that the point is on the curve. */
static bool set_key(struct direct_curve *curve, struct bytes material)
{
    uint8_t point[1 + UINT8_MAX] = {POINT_CONVERSION_UNCOMPRESSED};
    memcpy(point + 1, material.data, material.size);
    return EC_POINT_oct2point(EC_KEY_get0_group(curve->key), curve->point, point, 1 + material.size,
                              curve->scratch) == 1 &&
           EC_KEY_set_public_key(curve->key, curve->point) == 1;
}

static bool conclude(bool valid)
{
    if (!valid)
        ERR_clear_error();
    return valid;
}

bool direct_curve_verifies(struct direct_curve *curve, const struct verify_job *job)
{
    const struct algorithm *algorithm = job->algorithm;
    if (job->key.size != algorithm->key_size || job->signature.size != algorithm->signature_size)
        return false;
    uint8_t digest[DIGEST_MAX_SIZE];
    size_t size = digest_compute(algorithm->digest, job->data, (struct bytes){0}, digest);
    ECDSA_SIG *pair = openssl_ecdsa_pair(job->signature);
    bool valid = size > 0 && pair && set_key(curve, job->key) &&
                 ECDSA_do_verify(digest, (int)size, pair, curve->key) == 1;
    ECDSA_SIG_free(pair);
    return conclude(valid);
}

struct direct_rsa_key *direct_rsa_key_new(struct bytes material)
{
    BIGNUM *modulus;
    BIGNUM *exponent;
    if (!openssl_rsa_numbers(material, &modulus, &exponent))
        return NULL;
    RSA *rsa = RSA_new();
    if (rsa && RSA_set0_key(rsa, modulus, exponent, NULL) == 1)
        return (struct direct_rsa_key *)rsa;
    RSA_free(rsa);
    BN_free(modulus);
    BN_free(exponent);
    return NULL;
}

void direct_rsa_key_free(struct direct_rsa_key *key)
{
    RSA_free((RSA *)key);
}

bool direct_rsa_key_verifies(struct direct_rsa_key *key, const struct verify_job *job)
{
    enum digest kind = job->algorithm->digest;
    int nid = kind == DIGEST_SHA1 ? NID_sha1 : kind == DIGEST_SHA256 ? NID_sha256 : NID_sha512;
    uint8_t digest[DIGEST_MAX_SIZE];
    size_t size = digest_compute(kind, job->data, (struct bytes){0}, digest);
    return conclude(size > 0 && RSA_verify(nid, digest, (unsigned)size, job->signature.data,
                                           (unsigned)job->signature.size, (RSA *)key) == 1);
}
