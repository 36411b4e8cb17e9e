#include "dataplane/cache/table.h"

#include <malloc.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "dataplane/base/random.h"
#include "dataplane/base/siphash.h"
#include "dataplane/cache/slots.h"
#include "validator/base/util.h"

enum {
    BYTES_PER_SLOT = 128,
    SAMPLE_ITEMS = 16, /* how many hot items an eviction looks at before it takes one */
    SAMPLE_SETS = 64,
    MAX_EVICTIONS = 1024, /* for one insertion: the largest item is worth so many small ones */
    MAX_RACES = 4,
    MAX_POPULATED = 1 << 30, /* bytes of a table; more would hold up the start for a second */
    PREFETCH_LINES = 4,      /* enough for an address and its P-256 signature */
};

static size_t table_size(const struct cache *cache)
{
    return cache->set_count * sizeof *cache->sets;
}

struct cache *cache_new(size_t capacity)
{
    struct cache *cache = aligned_alloc(_Alignof(struct cache), sizeof *cache);
    if (!cache)
        return NULL;
    *cache = (struct cache){.set_count = MAX(capacity / BYTES_PER_SLOT / WAYS, (size_t)1)};
    cache->item_capacity = capacity - table_size(cache);
    ledger_init(&cache->ledger, cache->item_capacity);
    random_fill(&cache->seed, sizeof cache->seed);
    cache->sets =
        mmap(NULL, table_size(cache), PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (cache->sets == MAP_FAILED) {
        free(cache);
        return NULL;
    }
    madvise(cache->sets, table_size(cache), MADV_HUGEPAGE);
    /* A worker that touched a huge page first would stall for over a millisecond. */
    if (table_size(cache) <= MAX_POPULATED)
        madvise(cache->sets, table_size(cache), MADV_POPULATE_WRITE);
    return cache;
}

void cache_free(struct cache *cache)
{
    if (!cache)
        return;
    for (size_t i = 0; i < cache->set_count * WAYS; i++) {
        uint64_t word =
            atomic_load_explicit(&cache->sets[i / WAYS][i % WAYS], memory_order_relaxed);
        if (word) /* most are empty, and a sanitizer traces the stack even for NULL */
            free(item_in(word));
    }
    munmap(cache->sets, table_size(cache));
    free(cache);
}

struct cache_usage cache_usage(const struct cache *cache)
{
    return (struct cache_usage){ledger_items(&cache->ledger),
                                ledger_bytes(&cache->ledger) + table_size(cache),
                                cache->item_capacity + table_size(cache)};
}

void cache_set_veto(struct cache *cache, const struct cache_veto *veto)
{
    cache->veto = veto;
}

void cache_key_init(struct cache_key *key, const struct cache *cache, struct question question)
{
    key->question = question;
    key->variant = (struct bytes){0};
    key->name_hash = siphash(cache->seed, question.name.wire, question.name.size);
    key->likely_way = 0;
}

struct cache_key cache_key(const struct cache *cache, struct question question)
{
    struct cache_key key;
    cache_key_init(&key, cache, question);
    return key;
}

struct cache_key cache_key_variant(const struct cache *cache, const struct cache_key *plain,
                                   struct bytes variant)
{
    struct siphash_key seed = {cache->seed.k0 ^ plain->name_hash, cache->seed.k1};
    return (struct cache_key){plain->question, variant, siphash(seed, variant.data, variant.size)};
}

struct cache_item *untyped_new(const struct cache_key *key, uint32_t expires, size_t value_size)
{
    struct name name = key->question.name;
    struct bytes variant = key->variant;
    struct cache_item *item =
        variant.size <= CACHE_VARIANT_MAX_SIZE
            ? malloc(untyped_value_offset(name.size + variant.size) + value_size)
            : NULL;
    if (!item)
        return NULL;
    *item = (struct cache_item){expires, 0, key->question.type, name.size, (uint8_t)variant.size};
    uint8_t *at = mempcpy(item + 1, name.wire, name.size);
    if (variant.size > 0)
        memcpy(at, variant.data, variant.size);
    return item;
}

void cache_prefetch_set(const struct cache *cache, const struct cache_key *key)
{
    __builtin_prefetch(set_of(cache, key));
}

bool cache_prefetch_item(const struct cache *cache, struct cache_key *key)
{
    slot *set = set_of(cache, key);
    unsigned ways = ways_with_tag(set, key);
    if (!ways)
        return false;
    key->likely_way = (uint8_t)__builtin_ctz(ways);
    const char *item = (const char *)item_in(set[key->likely_way]);
    if (!item)
        return false;
#pragma GCC unroll 4
    for (size_t line = 0; line < PREFETCH_LINES; line++)
        __builtin_prefetch(item + line * sizeof *cache->sets);
    return true;
}

static inline const struct cache_item *hit_in(slot *here, const struct cache_key *key,
                                              const struct cache_veto *veto, uint32_t now)
{
    uint64_t word = *here;
    struct cache_item *item = item_in(word);
    if (!holds_key(word, key) || item->expires <= now || is_outdated(veto, item))
        return NULL;
    if ((word & HEAT_MASK) != HEAT_MASK)
        atomic_compare_exchange_strong(here, &word, word + HEAT_ONE);
    return item;
}

__attribute__((noinline)) static const struct cache_item *
hit_in_set(slot *set, const struct cache_key *key, const struct cache_veto *veto, uint32_t now)
{
    const struct cache_item *item = NULL;
    for (unsigned ways = ways_with_tag(set, key); ways && !item; ways &= ways - 1)
        item = hit_in(&set[__builtin_ctz(ways)], key, veto, now);
    return item;
}

const struct cache_item *untyped_find(struct cache *cache, const struct cache_key *key,
                                      uint32_t now)
{
    /* The veto is read first: once it is lifted, what it hid is in no slot. */
    const struct cache_veto *veto = cache->veto;
    slot *set = set_of(cache, key);
    return hit_in(&set[key->likely_way % WAYS], key, veto, now) ?: hit_in_set(set, key, veto, now);
}

bool cache_is_hot(const struct cache *cache, const struct cache_key *key)
{
    slot *set = set_of(cache, key);
    for (size_t way = 0; way < WAYS; way++) {
        uint64_t word = set[way];
        if (holds_key(word, key))
            return (word & HEAT_MASK) == HEAT_MASK;
    }
    return false;
}

static uint64_t worth(uint64_t word, uint32_t now)
{
    return (word & HEAT_MASK) && item_in(word)->expires > now ? word & HEAT_MASK : 0;
}

/* Lowers `victim` to the least valuable item of the set. Returns how many items it saw. */
static size_t consider_set(slot *set, size_t first_way, uint32_t now, struct choice *victim)
{
    size_t seen = 0;
    for (size_t i = 0; i < WAYS; i++) {
        slot *here = &set[(first_way + i) % WAYS];
        uint64_t word = *here;
        seen += word != 0;
        if (word && (!victim->slot || worth(word, now) < worth(victim->word, now)))
            *victim = (struct choice){here, word};
    }
    return seen;
}

static void cool_set(slot *set)
{
    for (size_t way = 0; way < WAYS; way++) {
        uint64_t word = set[way];
        if (word & HEAT_MASK)
            atomic_compare_exchange_strong(&set[way], &word, word - HEAT_ONE);
    }
}

static void evict_one(struct cache *cache, struct reader *reader, uint32_t now)
{
    struct choice victim = {0};
    slot *sampled[SAMPLE_SETS];
    size_t sets = 0;
    for (size_t seen = 0; seen < SAMPLE_ITEMS && sets < SAMPLE_SETS; sets++) {
        size_t hand = ledger_step_hand(&cache->ledger, account_of(cache, reader));
        sampled[sets] = cache->sets[hand % cache->set_count];
        seen += consider_set(sampled[sets], hand / cache->set_count, now, &victim);
        if (victim.slot && worth(victim.word, now) == 0) {
            replace(cache, reader, victim, 0);
            return;
        }
    }
    while (sets > 0)
        cool_set(sampled[--sets]);
    if (victim.slot)
        replace(cache, reader, victim, 0);
}

/* The bytes are claimed before the item is visible, so the bound holds at every moment. */
static bool claim_bytes(struct cache *cache, struct reader *reader, size_t size, uint32_t now)
{
    if (size > cache->item_capacity / 2)
        return false;
    for (size_t round = 0; round < MAX_EVICTIONS && reader_can_retire(reader); round++) {
        enum payment payment = ledger_add(&cache->ledger, account_of(cache, reader), size);
        if (payment == PAYMENT_MADE)
            return true;
        if (payment == PAYMENT_NO_ROOM)
            evict_one(cache, reader, now);
    }
    return false;
}

static struct choice choose_slot(slot *set, const struct cache_key *key, uint32_t now)
{
    struct choice choice = {0};
    for (size_t way = 0; way < WAYS; way++) {
        uint64_t word = set[way];
        if (holds_key(word, key))
            return (struct choice){&set[way], word};
        if (word == 0 && !choice.slot)
            choice.slot = &set[way];
    }
    if (choice.slot)
        return choice;
    consider_set(set, key->name_hash >> 32, now, &choice);
    if (worth(choice.word, now) > 0)
        cool_set(set);
    return choice.slot ? choice : (struct choice){set, 0};
}

/* Removes the key's items, but for the first `spared`. */
static bool remove_from_set(struct cache *cache, struct reader *reader, const struct cache_key *key,
                            size_t spared, size_t *removed)
{
    slot *set = set_of(cache, key);
    for (size_t way = 0, found = 0; way < WAYS; way++) {
        uint64_t word = set[way];
        if (holds_key(word, key) && ++found > spared)
            *removed += replace(cache, reader, (struct choice){&set[way], word}, 0);
    }
    return reader_can_retire(reader);
}

void untyped_insert(struct cache *cache, struct reader *reader, const struct cache_key *key,
                    struct cache_item *item, uint32_t now)
{
    size_t size = malloc_usable_size(item);
    if ((uintptr_t)item > POINTER_MASK || !claim_bytes(cache, reader, size, now)) {
        free(item);
        return;
    }
    atomic_init(&item->generation, reader_generation(reader));
    if (key->variant.size > 0 && !cache->has_variants)
        cache->has_variants = true;
    for (size_t race = 0; race < MAX_RACES; race++) {
        struct choice choice = choose_slot(set_of(cache, key), key, now);
        uint64_t heat = holds_key(choice.word, key) ? choice.word & HEAT_MASK : 0;
        if (replace(cache, reader, choice, (key->name_hash & TAG_MASK) | heat | (uintptr_t)item)) {
            /* Two threads may have put the same key in two slots. Both spare the same one. */
            size_t twins = 0;
            remove_from_set(cache, reader, key, 1, &twins);
            return;
        }
    }
    ledger_remove(&cache->ledger, account_of(cache, reader), size);
    free(item);
}

bool cache_remove(struct cache *cache, struct reader *reader, const struct cache_key *key,
                  size_t *removed)
{
    return remove_from_set(cache, reader, key, 0, removed);
}

bool cache_remove_outdated(struct cache *cache, struct reader *reader, const struct cache_key *key,
                           size_t *removed)
{
    slot *set = set_of(cache, key);
    for (size_t way = 0; way < WAYS; way++) {
        uint64_t word = set[way];
        if (holds_key(word, key) && is_outdated(cache->veto, item_in(word)))
            *removed += replace(cache, reader, (struct choice){&set[way], word}, 0);
    }
    return reader_can_retire(reader);
}
