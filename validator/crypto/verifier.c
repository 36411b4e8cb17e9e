#include "validator/crypto/verifier.h"

#include <stdlib.h>

#include "validator/crypto/openssl.h"

enum {
    WAYS = 4,
    MAX_KEY_SIZE = 1024, /* well above RSA-4096 */
};

struct parsed_key {
    const struct algorithm *algorithm;
    struct openssl_key *openssl;
    size_t size;
    uint8_t material[];
};

struct verifier {
    struct parsed_key *sets[VERIFIER_KEYS / WAYS][WAYS]; /* each with its most recent first */
};

struct verifier *verifier_new(void)
{
    return calloc(1, sizeof(struct verifier));
}

static void parsed_key_free(struct parsed_key *key)
{
    if (key)
        openssl_key_free(key->openssl);
    free(key);
}

void verifier_free(struct verifier *verifier)
{
    for (size_t i = 0; verifier && i < VERIFIER_KEYS; i++)
        parsed_key_free(verifier->sets[i / WAYS][i % WAYS]);
    free(verifier);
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
    return material.size < 16 ? 0 : load32(material.data + 12) % (VERIFIER_KEYS / WAYS);
}

static struct parsed_key *find_key(struct verifier *verifier, const struct verify_job *job)
{
    struct parsed_key **set = verifier->sets[set_index(job->key)];
    size_t way = 0;
    while (way < WAYS - 1 && !is_key_of(set[way], job))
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

void verifier_run(struct verifier *verifier, struct verify_job *const jobs[], size_t count)
{
    for (size_t i = 0; i < count; i++) {
        struct verify_job *job = jobs[i];
        struct parsed_key *key = find_key(verifier, job);
        job->valid = key && openssl_key_verifies(key->openssl, job->data, job->signature);
    }
}
