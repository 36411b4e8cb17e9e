/* The reference back end: every algorithm, through libcrypto. A key belongs to one thread. */
#pragma once

#include "validator/crypto/base/algorithm.h"

struct openssl_key;

/* Parses the key field of a DNSKEY. NULL if it is not a usable key of this algorithm. */
struct openssl_key *openssl_key_new(const struct algorithm *algorithm, struct bytes material);
void openssl_key_free(struct openssl_key *key);
bool openssl_key_verifies(struct openssl_key *key, struct bytes data, struct bytes signature);
