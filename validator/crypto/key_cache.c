#include "validator/crypto/key_cache.h"

#include <stdlib.h>

#include "validator/crypto/openssl.h"

enum {
    MAX_KEY_SIZE = 1024, /* well above RSA-4096 */
};

struct parsed_key {
    const struct algorithm *algorithm;
    struct openssl_key *openssl;
    size_t size;
    uint8_t material[];
};

static void parsed_key_free(struct parsed_key *key)
{
    if (key)
        openssl_key_free(key->openssl);
    free(key);
}

void key_cache_free(struct key_cache *cache)
{
    for (size_t i = 0; i < KEY_CACHE_SETS; i++)
        for (size_t way = 0; way < KEY_CACHE_WAYS; way++)
            parsed_key_free(cache->sets[i][way]);
}

static struct parsed_key *parsed_key_new(const struct verify_job *job)
{
    struct parsed_key *key = malloc(sizeof *key + job->key.size);
    if (!key)
        return NULL;
    *key = (struct parsed_key){job->algorithm, openssl_key_new(job->algorithm, job->key),
                               job->key.size};
    memcpy(key->material, job->key.data, job->key.size);
    if (key->openssl)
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
        key = job->key.size <= MAX_KEY_SIZE ? parsed_key_new(job) : NULL;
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
    struct parsed_key *key = find_key(cache, job);
    return key && openssl_key_verifies(key->openssl, job->data, job->signature);
}
