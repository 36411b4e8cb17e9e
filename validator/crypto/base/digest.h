/* The hashes that DNSSEC uses. Any thread; nothing here allocates. They use none of OpenSSL's
 * providers, so its configuration cannot take them away. */
#pragma once

#include "validator/wire/records.h"

enum digest {
    DIGEST_NONE,
    DIGEST_SHA1,
    DIGEST_SHA256,
    DIGEST_SHA384,
    DIGEST_SHA512,
    DIGEST_COUNT,
};

enum {
    DIGEST_SHA1_SIZE = 20,
    DIGEST_MAX_SIZE = 64,
};

/* Hashes `first` followed by `second`. `out` may be an input. Returns the digest's size, or 0 with
 * `out` zeroed if the library fails, which support.h finds at start-up. */
size_t digest_compute(enum digest digest, struct bytes first, struct bytes second, uint8_t *out);
/* Hashes the parts one after another. */
void digest_sha256(const struct bytes parts[], size_t count, uint8_t *out);
size_t digest_size(enum digest digest);
/* DIGEST_NONE if the DS digest type is not supported. */
enum digest digest_of_ds_type(uint8_t digest_type);
