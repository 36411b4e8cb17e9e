/* RSA and ECDSA through libcrypto's own functions, without EVP and its providers. Importing a key
 * there costs half as much as an ECDSA check, and several RSA checks; most keys are used once. An
 * object belongs to one thread. */
#pragma once

#include "validator/crypto/base/job.h"

struct direct_curve;
struct direct_rsa_key;

/* Not where OpenSSL is set to use another provider, such as its FIPS module, which only EVP
 * reaches. */
bool direct_is_allowed(void);

/* For FAMILY_P256 or FAMILY_P384. It serves every key, so there is nothing to keep for one. */
struct direct_curve *direct_curve_new(enum family family);
void direct_curve_free(struct direct_curve *curve);
bool direct_curve_verifies(struct direct_curve *curve, const struct verify_job *job);

/* Parses the key field of a DNSKEY. NULL if it is not a usable key. */
struct direct_rsa_key *direct_rsa_key_new(struct bytes material);
void direct_rsa_key_free(struct direct_rsa_key *key);
bool direct_rsa_key_verifies(struct direct_rsa_key *key, const struct verify_job *job);
