#include "validator/crypto/openssl.h"

#include <openssl/core_names.h>
#include <openssl/ec.h>
#include <openssl/err.h>
#include <openssl/evp.h>
#include <openssl/param_build.h>
#include <openssl/rsa.h>

#include "validator/base/util.h"

enum {
    RSA_MIN_BITS = 512,
    RSA_MAX_BITS = 4096,
    RSA_MAX_EXPONENT_BITS = 64, /* a verification costs in proportion; real keys stop at 33 */
    ECDSA_MAX_KEY_SIZE = 96,
    ECDSA_MAX_DER_SIZE = 112,
};

struct openssl_key {
    const struct algorithm *algorithm;
    EVP_PKEY *pkey;
    EVP_PKEY_CTX *context; /* ready to verify digests; EdDSA has none */
};

#define DEFINE_CLEANUP(type, release)                                                              \
    static void cleanup_##type(type **object) /* NOLINT(bugprone-macro-parentheses) */             \
    {                                                                                              \
        release(*object);                                                                          \
    }
DEFINE_CLEANUP(BIGNUM, BN_free)
DEFINE_CLEANUP(ECDSA_SIG, ECDSA_SIG_free)
DEFINE_CLEANUP(EVP_MD_CTX, EVP_MD_CTX_free)
DEFINE_CLEANUP(EVP_PKEY_CTX, EVP_PKEY_CTX_free)
DEFINE_CLEANUP(OSSL_PARAM, OSSL_PARAM_free)
DEFINE_CLEANUP(OSSL_PARAM_BLD, OSSL_PARAM_BLD_free)
#define OWNED(type) CLEANUP(cleanup_##type) type * // NOLINT(bugprone-macro-parentheses)

static EVP_PKEY *import(const char *kind, OSSL_PARAM *parameters)
{
    OWNED(EVP_PKEY_CTX) context = EVP_PKEY_CTX_new_from_name(NULL, kind, NULL);
    EVP_PKEY *pkey = NULL;
    if (context && parameters && EVP_PKEY_fromdata_init(context) == 1)
        EVP_PKEY_fromdata(context, &pkey, EVP_PKEY_PUBLIC_KEY, parameters);
    return pkey;
}

/* RFC 3110 2. */
bool openssl_rsa_numbers(struct bytes material, BIGNUM **modulus, BIGNUM **exponent)
{
    struct cursor cursor = cursor_over(material.data, material.size);
    size_t exponent_size = cursor_u8(&cursor) ?: cursor_u16(&cursor);
    const uint8_t *bytes = cursor_take(&cursor, exponent_size);
    if (!bytes)
        return false;
    BIGNUM *e = *exponent = BN_bin2bn(bytes, (int)exponent_size, NULL);
    BIGNUM *n = *modulus = BN_bin2bn(bytes + exponent_size, (int)cursor_left(&cursor), NULL);
    if (e && n && BN_num_bits(n) >= RSA_MIN_BITS && BN_num_bits(n) <= RSA_MAX_BITS &&
        BN_num_bits(e) >= 2 && BN_num_bits(e) <= RSA_MAX_EXPONENT_BITS)
        return true;
    BN_free(e);
    BN_free(n);
    *exponent = *modulus = NULL;
    return false;
}

static EVP_PKEY *import_rsa(struct bytes material)
{
    OWNED(BIGNUM) e = NULL;
    OWNED(BIGNUM) n = NULL;
    OWNED(OSSL_PARAM_BLD) builder = OSSL_PARAM_BLD_new();
    if (!builder || !openssl_rsa_numbers(material, &n, &e) ||
        !OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_N, n) ||
        !OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_E, e))
        return NULL;
    OWNED(OSSL_PARAM) parameters = OSSL_PARAM_BLD_to_param(builder);
    return import("RSA", parameters);
}

/* RFC 6605 4. Importing checks that the point is on the curve. */
static EVP_PKEY *import_ecdsa(char *curve, struct bytes material)
{
    uint8_t point[1 + ECDSA_MAX_KEY_SIZE] = {POINT_CONVERSION_UNCOMPRESSED};
    memcpy(point + 1, material.data, material.size);
    OSSL_PARAM parameters[] = {
        OSSL_PARAM_construct_utf8_string(OSSL_PKEY_PARAM_GROUP_NAME, curve, 0),
        OSSL_PARAM_construct_octet_string(OSSL_PKEY_PARAM_PUB_KEY, point, 1 + material.size),
        OSSL_PARAM_construct_end(),
    };
    return import("EC", parameters);
}

static EVP_PKEY *import_key(const struct algorithm *algorithm, struct bytes material)
{
    if (algorithm->family == FAMILY_RSA)
        return import_rsa(material);
    if (material.size != algorithm->key_size)
        return NULL;
    if (algorithm->digest != DIGEST_NONE)
        return import_ecdsa(algorithm->family == FAMILY_P256 ? "P-256" : "P-384", material);
    int kind = algorithm->family == FAMILY_ED25519 ? EVP_PKEY_ED25519 : EVP_PKEY_ED448;
    return EVP_PKEY_new_raw_public_key(kind, NULL, material.data, material.size);
}

static bool prepare_context(struct openssl_key *key)
{
    enum digest digest = key->algorithm->digest;
    if (digest == DIGEST_NONE)
        return true;
    key->context = EVP_PKEY_CTX_new_from_pkey(NULL, key->pkey, NULL);
    if (!key->context || EVP_PKEY_verify_init(key->context) != 1)
        return false;
    if (key->algorithm->family != FAMILY_RSA)
        return true;
    const EVP_MD *md = digest == DIGEST_SHA1     ? EVP_sha1()
                       : digest == DIGEST_SHA256 ? EVP_sha256()
                                                 : EVP_sha512();
    return EVP_PKEY_CTX_set_rsa_padding(key->context, RSA_PKCS1_PADDING) == 1 &&
           EVP_PKEY_CTX_set_signature_md(key->context, md) == 1;
}

struct openssl_key *openssl_key_new(const struct algorithm *algorithm, struct bytes material)
{
    struct openssl_key *key = calloc(1, sizeof *key);
    if (!key)
        return NULL;
    key->algorithm = algorithm;
    key->pkey = import_key(algorithm, material);
    if (key->pkey && prepare_context(key))
        return key;
    openssl_key_free(key);
    ERR_clear_error();
    return NULL;
}

void openssl_key_free(struct openssl_key *key)
{
    if (!key)
        return;
    EVP_PKEY_CTX_free(key->context);
    EVP_PKEY_free(key->pkey);
    free(key);
}

struct ECDSA_SIG_st *openssl_ecdsa_pair(struct bytes signature)
{
    int half = (int)signature.size / 2;
    ECDSA_SIG *pair = ECDSA_SIG_new();
    BIGNUM *r = BN_bin2bn(signature.data, half, NULL);
    BIGNUM *s = BN_bin2bn(signature.data + half, half, NULL);
    if (pair && ECDSA_SIG_set0(pair, r, s))
        return pair;
    ECDSA_SIG_free(pair);
    BN_free(r);
    BN_free(s);
    return NULL;
}

/* DNSSEC puts r and s side by side; EVP wants them in DER. Empty on failure. */
static struct bytes ecdsa_to_der(struct bytes signature, uint8_t der[ECDSA_MAX_DER_SIZE])
{
    OWNED(ECDSA_SIG) pair = openssl_ecdsa_pair(signature);
    uint8_t *end = der;
    if (pair)
        i2d_ECDSA_SIG(pair, &end);
    return (struct bytes){der, (size_t)(end - der)};
}

static bool verify_digest(struct openssl_key *key, struct bytes data, struct bytes signature)
{
    uint8_t digest[DIGEST_MAX_SIZE];
    uint8_t der[ECDSA_MAX_DER_SIZE];
    size_t size = digest_compute(key->algorithm->digest, data, (struct bytes){0}, digest);
    if (key->algorithm->family != FAMILY_RSA)
        signature = ecdsa_to_der(signature, der);
    return size > 0 &&
           EVP_PKEY_verify(key->context, signature.data, signature.size, digest, size) == 1;
}

static bool verify_eddsa(struct openssl_key *key, struct bytes data, struct bytes signature)
{
    OWNED(EVP_MD_CTX) context = EVP_MD_CTX_new();
    return context && EVP_DigestVerifyInit(context, NULL, NULL, NULL, key->pkey) == 1 &&
           EVP_DigestVerify(context, signature.data, signature.size, data.data, data.size) == 1;
}

bool openssl_key_verifies(struct openssl_key *key, struct bytes data, struct bytes signature)
{
    if (key->algorithm->signature_size && signature.size != key->algorithm->signature_size)
        return false;
    bool valid =
        key->context ? verify_digest(key, data, signature) : verify_eddsa(key, data, signature);
    if (!valid)
        ERR_clear_error();
    return valid;
}
