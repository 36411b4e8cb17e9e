#include "validator/crypto/memo.h"

#include "validator/base/util.h"

/* The lengths keep bytes from moving between the parts. The last part needs none. */
struct fingerprint fingerprint_of(const struct verify_job *job)
{
    uint64_t header[] = {job->algorithm->number, job->key.size, job->signature.size};
    struct bytes parts[] = {
        {(const uint8_t *)header, sizeof header}, job->key, job->signature, job->data};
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
