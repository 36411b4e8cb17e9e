/* The reference back end: every algorithm, through libcrypto. A key belongs to one thread. */
#pragma once

#include "validator/crypto/base/algorithm.h"

struct openssl_key;

/* Parses the key field of a DNSKEY. NULL if it is not a usable key of this algorithm. */
struct openssl_key *openssl_key_new(const struct algorithm *algorithm, struct bytes material);
void openssl_key_free(struct openssl_key *key);
bool openssl_key_verifies(struct openssl_key *key, struct bytes data, struct bytes signature);

/* OpenSSL's BIGNUM and ECDSA_SIG, which the caller frees. */
struct bignum_st;
struct ECDSA_SIG_st;
/* False if the key is malformed, or of a size that we do not take. */
bool openssl_rsa_numbers(struct bytes material, struct bignum_st **modulus,
                         struct bignum_st **exponent);
struct ECDSA_SIG_st *openssl_ecdsa_pair(struct bytes signature);
