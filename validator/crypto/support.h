/* What the OpenSSL in use can really do. Its configuration may leave algorithms out, as FIPS mode
 * does, and every signature of those would then look forged. Any thread; for start-up. */
#pragma once

#include "validator/crypto/base/algorithm.h"

struct crypto_support {
    bool lacks_algorithm[UINT8_MAX + 1]; /* by number; only among those that sigward knows */
    bool lacks_digest[DIGEST_COUNT];
};

/* Whether OpenSSL accepts a known good signature, and refuses it for other data. */
bool algorithm_works(const struct algorithm *algorithm);
struct crypto_support crypto_support_probe(void);
