#include "validator/crypto/memo.h"

#include "validator/base/util.h"

/* A key that has been pushed out gets a new number, and its signatures are verified again. */
static uint64_t number_of(struct memo *memo, struct bytes key)
{
    struct numbered_key *known = &memo->keys[load32(key.data + key.size / 2) % MEMO_KEYS];
    if (!bytes_equal((struct bytes){known->material, known->size}, key)) {
        known->number = ++memo->last_number;
        known->size = key.size;
        memcpy(known->material, key.data, key.size);
    }
    return known->number;
}

/* The lengths keep bytes from moving between the parts. The last part needs none. */
struct fingerprint fingerprint_of(struct memo *memo, const struct verify_job *job)
{
    bool is_numbered = job->key.size > MEMO_SHORT_KEY && job->key.size <= MEMO_LONG_KEY;
    uint64_t header[] = {(uint64_t)job->algorithm->number << 48 | (uint64_t)job->key.size << 24 |
                             job->signature.size,
                         is_numbered ? number_of(memo, job->key) : 0};
    struct bytes parts[] = {{(const uint8_t *)header, sizeof header},
                            {job->key.data, is_numbered ? 0 : job->key.size},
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
