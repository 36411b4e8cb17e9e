/* How a table is laid out, and what is done to one slot. For table.c and walk.c alone, on any
 * thread with a `reader` that is online. */
#pragma once

#include <malloc.h>
#include <stdatomic.h>

#include "dataplane/base/siphash.h"
#include "dataplane/cache/item.h"
#include "dataplane/cache/ledger.h"
#include "dataplane/cache/reclaim.h"

/* A slot is one word: 14 bits of the name's hash, 2 bits of heat, and a 48-bit pointer.
 *
 * Heat counts hits, and stops at 3, so a popular item is read without any write. An item starts
 * cold, and a cold one is always evicted first: names asked once cannot push out names asked
 * often. Heat is taken away only where no cold item is left to evict.
 *
 * Every access to a slot is sequentially consistent; see reclaim.c. Since an item cannot be freed
 * while a thread that has seen it is running, a compare-and-swap cannot meet its address reused. */
#define POINTER_MASK ((UINT64_C(1) << 48) - 1)
#define HEAT_ONE (UINT64_C(1) << 48)
#define HEAT_MASK (3 * HEAT_ONE)
#define TAG_MASK (~(POINTER_MASK | HEAT_MASK))

enum {
    WAYS = CACHE_WAYS,
};

typedef _Atomic uint64_t slot;

struct cache { // NOLINT(clang-analyzer-optin.performance.Padding)
    slot (*sets)[WAYS];
    size_t set_count, item_capacity;
    struct siphash_key seed;
    const struct cache_veto *_Atomic veto;
    _Atomic bool has_variants; /* or has had */
    struct ledger ledger;
};

/* A slot, and the word that was seen in it. */
struct choice {
    slot *slot;
    uint64_t word;
};

static inline struct cache_item *item_in(uint64_t word)
{
    return (struct cache_item *)(uintptr_t)(word & POINTER_MASK); // NOLINT(*-no-int-to-ptr)
}

static inline struct account *account_of(struct cache *cache, const struct reader *reader)
{
    return ledger_account(&cache->ledger, reader_index(reader));
}

/* The generation guards no other memory, and an older one only makes for another test. */
static inline bool is_outdated(const struct cache_veto *veto, struct cache_item *item)
{
    if (!veto || atomic_load_explicit(&item->generation, memory_order_relaxed) == veto->generation)
        return false;
    if (veto->is_outdated(veto->context, item))
        return true;
    atomic_store_explicit(&item->generation, veto->generation, memory_order_relaxed);
    return false;
}

/* The type picks the set but not the tag, so all types of a name can be found by their tags. */
static inline slot *set_of(const struct cache *cache, const struct cache_key *key)
{
    uint32_t mixed = (uint32_t)key->name_hash + key->question.type * 0x9e3779b1U;
    return cache->sets[(uint64_t)mixed * cache->set_count >> 32];
}

/* memcmp's call costs more than a name's few words. */
static inline bool same_bytes(const uint8_t *a, const uint8_t *b, size_t size)
{
    enum {
        WORD = sizeof(uint64_t)
    };
    if (size < WORD)
        return memcmp(a, b, size) == 0;
    for (size_t at = 0; at < size - WORD; at += WORD)
        if (memcmp(a + at, b + at, WORD) != 0)
            return false;
    return memcmp(a + size - WORD, b + size - WORD, WORD) == 0;
}

static inline bool holds_name(uint64_t word, const struct cache_key *key)
{
    struct name name = key->question.name;
    const struct cache_item *item = item_in(word);
    return ((word ^ key->name_hash) & TAG_MASK) == 0 && item && item->name_size == name.size &&
           same_bytes(cache_item_key(item), name.wire, name.size);
}

static inline bool holds_key(uint64_t word, const struct cache_key *key)
{
    const struct cache_item *item = item_in(word);
    struct bytes variant = key->variant;
    return holds_name(word, key) && item->type == key->question.type &&
           item->variant_size == variant.size &&
           (variant.size == 0 ||
            memcmp(cache_item_key(item) + item->name_size, variant.data, variant.size) == 0);
}

/* A bit for each way that may hold the key. A branch for each way would be mispredicted. */
static inline unsigned ways_with_tag(slot *set, const struct cache_key *key)
{
    unsigned ways = 0;
#pragma GCC unroll 8
    for (size_t way = 0; way < WAYS; way++)
        ways |= (unsigned)(((set[way] ^ key->name_hash) & TAG_MASK) == 0) << way;
    return ways;
}

/* Puts `word` in the slot, unless another thread has changed what the slot points at. */
static inline bool replace(struct cache *cache, struct reader *reader, struct choice choice,
                           uint64_t word)
{
    struct cache_item *old = item_in(choice.word);
    if (old && !reader_can_retire(reader))
        return false;
    while (!atomic_compare_exchange_strong(choice.slot, &choice.word, word))
        if (item_in(choice.word) != old)
            return false;
    if (old) {
        ledger_remove(&cache->ledger, account_of(cache, reader), malloc_usable_size(old));
        reader_retire(reader, old);
    }
    return true;
}
