#include "dataplane/rules/rule_hash.h"

#include "dataplane/base/random.h"

enum {
    WORD = sizeof(uint64_t),
    PLACES = NAME_MAX_SIZE / WORD + 1,
};

static struct {
    uint64_t size_factor, masks[2];
    uint64_t factors[PLACES][2];
} secret;

__attribute__((constructor)) static void draw_secret(void)
{
    random_fill(&secret, sizeof secret);
}

static inline uint64_t word_at(const uint8_t *at)
{
    uint64_t word;
    memcpy(&word, at, sizeof word);
    return le64toh(word);
}

/* What is left before the whole words, as if zeros came before the key. */
static inline uint64_t first_word(const uint8_t *key, size_t size)
{
    if (size >= WORD)
        return word_at(key) << 8 << 8 * (WORD - 1 - size % WORD);
    uint64_t word = 0;
    for (size_t i = 0; i < size; i++)
        word = word >> 8 | (uint64_t)key[i] << 8 * (WORD - 1);
    return word;
}

static inline uint64_t term(uint64_t word, size_t place)
{
    return secret.factors[place][0] * (uint32_t)word + secret.factors[place][1] * (word >> 32);
}

/* The sum is linear, so names that count up would fill the buckets in a pattern. */
static inline uint64_t scramble(uint64_t sum, size_t size)
{
    sum += secret.size_factor * size;
    unsigned __int128 product =
        (unsigned __int128)(sum ^ secret.masks[0]) * ((sum >> 32 | sum << 32) ^ secret.masks[1]);
    return (uint64_t)product ^ (uint64_t)(product >> 64);
}

uint64_t rule_hash(const uint8_t *key, size_t size)
{
    uint64_t sum = term(first_word(key, size), size / WORD);
    for (size_t place = 0; place < size / WORD; place++)
        sum += term(word_at(key + size - WORD * (place + 1)), place);
    return scramble(sum, size);
}

void rule_hash_suffixes(struct name name, uint64_t hashes[NAME_MAX_LABELS + 1])
{
    uint64_t words[PLACES], sums[PLACES]; /* sums[n] is of the words before words[n] */
    size_t size = name.size;
    sums[0] = 0;
    for (size_t place = 0; place < size / WORD; place++) {
        words[place] = word_at(name.wire + size - WORD * (place + 1));
        sums[place + 1] = sums[place] + term(words[place], place);
    }
    words[size / WORD] = first_word(name.wire, size);
    for (unsigned labels = name.labels + 1U; labels-- > 0;) {
        uint64_t part = words[size / WORD] & ~(UINT64_MAX >> 8 * (size % WORD));
        hashes[labels] = scramble(sums[size / WORD] + term(part, size / WORD), size);
        size -= name.wire[name.size - size] + 1U;
    }
}
