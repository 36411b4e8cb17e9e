#include "validator/crypto/key_cache.h"

#include <stdlib.h>

#include "validator/crypto/direct.h"
#include "validator/crypto/openssl.h"

enum {
    MAX_KEY_SIZE = 1024, /* well above RSA-4096 */
};

struct parsed_key {
    const struct algorithm *algorithm;
    struct openssl_key *openssl; /* one of these two */
    struct direct_rsa_key *rsa;
    size_t size;
    uint8_t material[];
};

static void parsed_key_free(struct parsed_key *key)
{
    if (!key)
        return;
    openssl_key_free(key->openssl);
    direct_rsa_key_free(key->rsa);
    free(key);
}

void key_cache_free(struct key_cache *cache)
{
    for (size_t i = 0; i < KEY_CACHE_SETS; i++)
        for (size_t way = 0; way < KEY_CACHE_WAYS; way++)
            parsed_key_free(cache->sets[i][way]);
    direct_curve_free(cache->p256);
    direct_curve_free(cache->p384);
}

static struct parsed_key *parsed_key_new(const struct verify_job *job, enum key_route route)
{
    struct parsed_key *key = malloc(sizeof *key + job->key.size);
    if (!key)
        return NULL;
    *key = (struct parsed_key){job->algorithm, .size = job->key.size};
    if (route == ROUTE_DIRECT && job->algorithm->family == FAMILY_RSA)
        key->rsa = direct_rsa_key_new(job->key);
    else
        key->openssl = openssl_key_new(job->algorithm, job->key);
    memcpy(key->material, job->key.data, job->key.size);
    if (key->openssl || key->rsa)
        return key;
    free(key);
    return NULL;
}

static bool is_key_of(const struct parsed_key *key, const struct verify_job *job)
{
    return key && key->algorithm == job->algorithm &&
           bytes_equal((struct bytes){key->material, key->size}, job->key);
}

/* Key material is as good as random. Whoever crafts collisions only makes us parse again. */
static size_t set_index(struct bytes material)
{
    return material.size < 16 ? 0 : load32(material.data + 12) % KEY_CACHE_SETS;
}

static struct parsed_key *find_key(struct key_cache *cache, const struct verify_job *job)
{
    struct parsed_key **set = cache->sets[set_index(job->key)];
    size_t way = 0;
    while (way < KEY_CACHE_WAYS - 1 && !is_key_of(set[way], job))
        way++;
    struct parsed_key *key = set[way];
    if (!is_key_of(key, job)) {
        key = job->key.size <= MAX_KEY_SIZE ? parsed_key_new(job, cache->route) : NULL;
        if (!key)
            return NULL;
        parsed_key_free(set[way]);
    }
    memmove(set + 1, set, way * sizeof(struct parsed_key *));
    set[0] = key;
    return key;
}

bool key_cache_verifies(struct key_cache *cache, const struct verify_job *job)
{
    enum family family = job->algorithm->family;
    if (cache->route == ROUTE_UNKNOWN)
        cache->route = direct_is_allowed() ? ROUTE_DIRECT : ROUTE_EVP;
    if (cache->route == ROUTE_DIRECT && (family == FAMILY_P256 || family == FAMILY_P384)) {
        struct direct_curve **curve = family == FAMILY_P256 ? &cache->p256 : &cache->p384;
        *curve = *curve ?: direct_curve_new(family);
        return *curve && direct_curve_verifies(*curve, job);
    }
    struct parsed_key *key = find_key(cache, job);
    if (key && key->rsa)
        return direct_rsa_key_verifies(key->rsa, job);
    return key && openssl_key_verifies(key->openssl, job->data, job->signature);
}

void key_cache_forget(struct key_cache *cache, const struct verify_job *job)
{
    struct parsed_key **set = cache->sets[set_index(job->key)];
    for (size_t way = 0; way < KEY_CACHE_WAYS; way++) {
        parsed_key_free(set[way]);
        set[way] = NULL;
    }
}
