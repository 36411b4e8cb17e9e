#include "validator/crypto/memo.h"

#include "validator/base/util.h"

static struct bytes shortened(struct memo *memo, struct bytes key)
{
    if (key.size <= MEMO_SHORT_KEY || key.size > MEMO_LONG_KEY)
        return key;
    struct hashed_key *known = &memo->keys[load32(key.data + key.size / 2) % MEMO_KEYS];
    if (!bytes_equal((struct bytes){known->material, known->size}, key)) {
        digest_sha256(&key, 1, known->hash.bytes);
        known->size = key.size;
        memcpy(known->material, key.data, key.size);
    }
    return (struct bytes){known->hash.bytes, sizeof known->hash};
}

/* The lengths keep bytes from moving between the parts. The last part needs none. */
struct fingerprint fingerprint_of(struct memo *memo, const struct verify_job *job)
{
    uint32_t header[] = {job->algorithm->number, (uint32_t)job->key.size,
                         (uint32_t)job->signature.size};
    struct bytes parts[] = {{(const uint8_t *)header, sizeof header},
                            shortened(memo, job->key),
                            job->signature,
                            job->data};
    struct fingerprint fingerprint;
    digest_sha256(parts, COUNT_OF(parts), fingerprint.bytes);
    return fingerprint;
}

static struct fingerprint *set_of(struct memo *memo, const struct fingerprint *fingerprint)
{
    return memo->sets[load32(fingerprint->bytes) % MEMO_SETS];
}

static void put_first(struct fingerprint *set, size_t way, const struct fingerprint *fingerprint)
{
    memmove(set + 1, set, way * sizeof *set);
    set[0] = *fingerprint;
}

bool memo_recalls(struct memo *memo, const struct fingerprint *fingerprint)
{
    struct fingerprint *set = set_of(memo, fingerprint);
    for (size_t way = 0; way < MEMO_WAYS; way++) {
        if (fingerprint_equal(&set[way], fingerprint)) {
            put_first(set, way, fingerprint);
            return true;
        }
    }
    return false;
}

void memo_add(struct memo *memo, const struct fingerprint *fingerprint)
{
    put_first(set_of(memo, fingerprint), MEMO_WAYS - 1, fingerprint);
}
