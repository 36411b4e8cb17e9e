/* Checks by OpenSSL, keeping the keys that it has parsed. A key is known by its material, not its
 * zone: large operators sign very many zones with one. One thread per cache. */
#pragma once

#include "validator/crypto/base/job.h"

enum {
    KEY_CACHE_SETS = 1024,
    KEY_CACHE_WAYS = 4,
};

/* Starts as zeros. */
struct key_cache {
    struct parsed_key *sets[KEY_CACHE_SETS][KEY_CACHE_WAYS]; /* each with its most recent first */
    struct direct_curve *p256, *p384;
    enum key_route {
        ROUTE_UNKNOWN,
        ROUTE_DIRECT,
        ROUTE_EVP
    } route;
};

void key_cache_free(struct key_cache *cache);
bool key_cache_verifies(struct key_cache *cache, const struct verify_job *job);
/* Drops the job's key, and the few that share its set. */
void key_cache_forget(struct key_cache *cache, const struct verify_job *job);
