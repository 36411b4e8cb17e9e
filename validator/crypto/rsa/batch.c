#include "validator/crypto/rsa/batch.h"

#include <openssl/bn.h>
#include <stdlib.h>

#include "validator/base/util.h"

enum {
    MODULI = 1024, /* kept with their constants */
    MIN_SIZE = 64,
    MAX_SIZE = 8 * RSA_MAX_WORDS,
    MAX_SHORT_SIZE = RSA_MAX_SHORT_BITS / 8,
    MIN_PADDING = 11,
};

struct rsa_batcher {
    const struct backend *backend;
    BN_CTX *context; /* kept, so that a new modulus costs a division and no allocation */
    struct kept_modulus {
        struct rsa_modulus modulus;
        size_t entry_bit; /* its entry is 2 to this power, which depends on the kernel */
    } moduli[MODULI];
};

struct key {
    struct bytes modulus; /* empty if the key is left to OpenSSL */
    uint64_t exponent;
};

struct rsa_batcher *rsa_batcher_new(const struct backend *backend)
{
    struct rsa_batcher *batcher = calloc(1, sizeof *batcher);
    if (!batcher)
        return NULL;
    batcher->backend = backend;
    batcher->context = BN_CTX_new();
    if (batcher->context)
        return batcher;
    free(batcher);
    return NULL;
}

void rsa_batcher_free(struct rsa_batcher *batcher)
{
    if (batcher)
        BN_CTX_free(batcher->context);
    free(batcher);
}

/* RFC 3110 2. Only keys of the ordinary kind are taken, so that OpenSSL alone rules on the rest. */
static struct key parse_key(struct bytes material)
{
    struct cursor cursor = cursor_over(material.data, material.size);
    size_t exponent_size = cursor_u8(&cursor);
    const uint8_t *exponent = cursor_take(&cursor, exponent_size);
    size_t size = cursor_left(&cursor);
    struct key key = {0};
    if (!exponent || exponent_size == 0 || exponent_size > sizeof key.exponent || size < MIN_SIZE ||
        size > MAX_SIZE)
        return key;
    bignum_load(&key.exponent, 1, (struct bytes){exponent, exponent_size});
    const uint8_t *modulus = exponent + exponent_size;
    if (key.exponent >= 3 && key.exponent % 2 == 1 && modulus[size - 1] % 2 == 1 &&
        modulus[0] >= (size == MIN_SIZE ? 0x80 : 1))
        key.modulus = (struct bytes){modulus, size};
    return key;
}

/* 0 if the key is left to OpenSSL. */
static size_t limbs_for(const struct backend *backend, const struct key *key)
{
    const size_t size = key->modulus.size, step = sizeof(uint64_t) * RSA_64_STEP;
    if (size == 0 || backend->lanes == 1)
        return (size + step - 1) / step * RSA_64_STEP;
    return size <= MAX_SHORT_SIZE ? backend->rsa_shape.short_limbs : backend->rsa_shape.long_limbs;
}

static bool compute_constants(struct rsa_batcher *batcher, struct rsa_modulus *modulus,
                              const struct key *key, size_t entry_bit)
{
    /* An odd number is its own inverse to 3 bits, and each of Newton's steps doubles that. */
    uint64_t inverse = modulus->words[0];
    for (int bits = 3; bits < 64; bits *= 2)
        inverse *= 2 - modulus->words[0] * inverse;
    modulus->inverse = -inverse;

    uint8_t bytes[MAX_SIZE];
    BN_CTX *context = batcher->context;
    BN_CTX_start(context);
    BIGNUM *n = BN_CTX_get(context), *power = BN_CTX_get(context), *entry = BN_CTX_get(context);
    bool computed = entry && BN_bin2bn(key->modulus.data, (int)key->modulus.size, n) &&
                    BN_set_bit(power, (int)entry_bit) && BN_mod(entry, power, n, context) &&
                    BN_bn2binpad(entry, bytes, (int)key->modulus.size) > 0;
    if (computed)
        bignum_load(modulus->entry, RSA_MAX_WORDS, (struct bytes){bytes, key->modulus.size});
    BN_CTX_end(context);
    return computed;
}

/* A modulus is as good as random. Whoever crafts collisions only makes us divide again. */
static bool find_modulus(struct rsa_batcher *batcher, const struct key *key, size_t entry_bit,
                         struct rsa_modulus *out)
{
    bignum_load(out->words, RSA_MAX_WORDS, key->modulus);
    struct kept_modulus *kept = &batcher->moduli[(out->words[1] + entry_bit) % MODULI];
    if (kept->entry_bit == entry_bit &&
        memcmp(kept->modulus.words, out->words, sizeof out->words) == 0)
        *out = kept->modulus;
    else if (compute_constants(batcher, out, key, entry_bit))
        *kept = (struct kept_modulus){*out, entry_bit};
    else
        return false;
    return true;
}

/* RFC 3110 3 and RFC 5702 3. */
static struct bytes digest_prefix(enum digest digest)
{
    static const uint8_t sha1[] = {0x30, 0x21, 0x30, 0x09, 0x06, 0x05, 0x2b, 0x0e,
                                   0x03, 0x02, 0x1a, 0x05, 0x00, 0x04, 0x14};
    static const uint8_t sha256[] = {0x30, 0x31, 0x30, 0x0d, 0x06, 0x09, 0x60, 0x86, 0x48, 0x01,
                                     0x65, 0x03, 0x04, 0x02, 0x01, 0x05, 0x00, 0x04, 0x20};
    static const uint8_t sha512[] = {0x30, 0x51, 0x30, 0x0d, 0x06, 0x09, 0x60, 0x86, 0x48, 0x01,
                                     0x65, 0x03, 0x04, 0x02, 0x03, 0x05, 0x00, 0x04, 0x40};
    return digest == DIGEST_SHA1     ? (struct bytes){sha1, sizeof sha1}
           : digest == DIGEST_SHA256 ? (struct bytes){sha256, sizeof sha256}
                                     : (struct bytes){sha512, sizeof sha512};
}

/* The whole padded message is built and compared: parsing one instead is how forgeries get in.
 * False if it does not fit. */
static bool encode_message(const struct verify_job *job, size_t size, uint64_t out[RSA_MAX_WORDS])
{
    enum digest digest = job->algorithm->digest;
    struct bytes prefix = digest_prefix(digest);
    size_t tail = prefix.size + digest_size(digest);
    if (size < MIN_PADDING + tail)
        return false;
    uint8_t message[MAX_SIZE] = {0, 1};
    memset(message + 2, 0xff, size - tail - 3);
    memcpy(message + size - tail, prefix.data, prefix.size);
    if (!digest_compute(digest, job->data, (struct bytes){0}, message + size - tail + prefix.size))
        return false;
    bignum_load(out, RSA_MAX_WORDS, (struct bytes){message, size});
    return true;
}

/* False if the task is not for the kernel; its outcome then says why. */
static bool prepare(struct rsa_batcher *batcher, const struct backend *backend,
                    struct rsa_task *task, const struct verify_job *job, const struct key *key)
{
    size_t entry_bit = 2 * backend->rsa_shape.limb_bits * limbs_for(backend, key);
    if (!find_modulus(batcher, key, entry_bit, &task->modulus))
        return false;
    task->outcome = OUTCOME_INVALID;
    if (job->signature.size != key->modulus.size)
        return false;
    task->exponent = key->exponent;
    bignum_load(task->signature, RSA_MAX_WORDS, job->signature);
    return bignum_below(task->signature, task->modulus.words, RSA_MAX_WORDS) &&
           encode_message(job, key->modulus.size, task->expected);
}

static void run_length(struct rsa_batcher *batcher, struct verify_job *const jobs[],
                       const struct key keys[], struct rsa_task tasks[], size_t count, size_t limbs,
                       size_t fewest)
{
    const struct backend *backend = batcher->backend;
    size_t width = backend->lanes, wanted = 0, total = 0;
    for (size_t i = 0; i < count; i++)
        wanted += limbs_for(backend, &keys[i]) == limbs;
    wanted -= backend_left_over(backend, wanted, fewest);
    struct rsa_task *ready[VERIFIER_MAX_BATCH];
    for (size_t i = 0; i < count && total < wanted; i++)
        if (limbs_for(backend, &keys[i]) == limbs &&
            prepare(batcher, backend, &tasks[i], jobs[i], &keys[i]))
            ready[total++] = &tasks[i];
    for (size_t at = 0; at < total; at += width)
        backend->rsa(ready + at, MIN(total - at, width), limbs);
}

static void run_alone(struct rsa_batcher *batcher, const struct verify_job *job,
                      const struct key *key, struct rsa_task *task)
{
    const struct backend *scalar = batcher->backend->lanes > 1 ? &backend_scalar : batcher->backend;
    if (key->modulus.size > 0 && prepare(batcher, scalar, task, job, key))
        scalar->rsa(&task, 1, limbs_for(scalar, key));
}

void rsa_batcher_run(struct rsa_batcher *batcher, struct verify_job *const jobs[], size_t count,
                     enum outcome outcomes[])
{
    const struct backend *backend = batcher->backend;
    struct key keys[VERIFIER_MAX_BATCH] = {0};
    struct rsa_task tasks[VERIFIER_MAX_BATCH];
    for (size_t i = 0; i < count; i++) {
        keys[i] = parse_key(jobs[i]->key);
        tasks[i].outcome = OUTCOME_OPEN;
    }
    if (backend->lanes > 1) {
        run_length(batcher, jobs, keys, tasks, count, backend->rsa_shape.short_limbs,
                   backend->fewest.rsa_short);
        run_length(batcher, jobs, keys, tasks, count, backend->rsa_shape.long_limbs,
                   backend->fewest.rsa_long);
    }
    for (size_t i = 0; i < count; i++) {
        if (tasks[i].outcome == OUTCOME_OPEN && !backend->fewest.rsa_to_openssl)
            run_alone(batcher, jobs[i], &keys[i], &tasks[i]);
        outcomes[i] = tasks[i].outcome;
    }
}
