/* Entries end to end, and a hash index of them. A table is a base layer and perhaps an overlay,
 * whose entries hide the base's; an empty one there stands for a removal. For this folder only. Any
 * thread may read a layer once it is built.
 *
 * The index is made when the number of entries is known, so it never grows and its size follows
 * that number. A key that is absent costs one cache line, and one that is present costs two. */
#pragma once

#include <stdatomic.h>

#include "dataplane/base/prefix_table.h"
#include "dataplane/rules/entry.h"
#include "dataplane/rules/region.h"

enum {
    BUCKET_SLOTS = 12,
    BUCKET_LOAD = 8, /* on average */
    ADDRESS_TRIGGERS = 2,
    BATCH = 64, /* entries whose buckets are fetched together */
    DEPTH_ANCESTOR = 1 << SIDES,
};

struct bucket {
    uint8_t tags[BUCKET_SLOTS]; /* a byte of each hash; 0 in a free slot */
    uint16_t used;
    uint16_t overflow; /* a bit for each class of hashes that has gone on to the next bucket */
    uint32_t entries[BUCKET_SLOTS];
};

_Static_assert(sizeof(struct bucket) == 64, "a bucket is a cache line");

struct layer {
    struct region index, entries, records;
    size_t bucket_count, entry_count, prefix_count;
    /* For TRIGGER_CLIENT and TRIGGER_ANSWER: the length of the longest prefix, plus one. */
    struct prefix_table lengths[ADDRESS_TRIGGERS];
    struct layer *ancestors; /* in a zone */
    atomic_uint holders;
};

struct rule_table {
    struct layer *base, *overlay;
    /* For each number of labels, a bit for each side on which a rule may be, and DEPTH_ANCESTOR. */
    uint8_t depths[NAME_MAX_LABELS + 1];
    struct rule_counts counts;
    size_t soa_size;
    uint8_t soa[10 + 2 * NAME_MAX_SIZE + 20];
};

struct batch {
    size_t count;
    size_t places[BATCH];
    uint64_t hashes[BATCH];
};

/* NULL if memory is short. */
struct layer *layer_new(void);
struct layer *layer_hold(struct layer *layer);
/* These two take NULL. */
void layer_release(struct layer *layer);
size_t layer_bytes(const struct layer *layer);

/* Replaces the index by an empty one for this many entries. False if memory is short. */
bool layer_make_index(struct layer *layer, size_t count);
/* The same, and then inserts the entries that are not empty; so not for an overlay's rules. */
bool layer_reindex(struct layer *layer, size_t count);
/* Takes the entries from `*at` on, and asks for their buckets. False if there are none. */
bool layer_next_batch(const struct layer *layer, size_t *at, struct batch *batch);
void layer_insert(struct layer *layer, uint64_t hash, uint32_t at);
/* Fills in `lengths`, once the entries are final. */
bool layer_index_prefixes(struct layer *layer);

static inline struct entry *layer_entry(const struct layer *layer, size_t at)
{
    return (struct entry *)(layer->entries.bytes + at);
}

static inline struct bucket *layer_bucket(const struct layer *layer, uint64_t hash)
{
    return (struct bucket *)layer->index.bytes + ((hash >> 32) * layer->bucket_count >> 32);
}

static inline struct bucket *layer_next_bucket(const struct layer *layer, struct bucket *bucket)
{
    struct bucket *first = (struct bucket *)layer->index.bytes;
    return bucket + 1 < first + layer->bucket_count ? bucket + 1 : first;
}

static inline uint8_t hash_tag(uint64_t hash)
{
    return (uint8_t)hash ?: 1;
}

static inline uint16_t hash_class(uint64_t hash)
{
    return (uint16_t)(1U << (hash >> 8) % 16);
}

/* A bit for each slot with this hash's tag. */
static inline unsigned bucket_matches(const struct bucket *bucket, uint64_t hash)
{
    typedef uint8_t octets __attribute__((vector_size(16)));
    const uint64_t gather = 0x0102040810204080; /* each byte's low bit into the top byte */
    octets tags;
    uint64_t halves[2];
    memcpy(&tags, bucket, sizeof tags);
    tags = (octets)(tags == hash_tag(hash)) & 1;
    memcpy(halves, &tags, sizeof halves);
    uint64_t bits = le64toh(halves[0]) * gather >> 56 | le64toh(halves[1]) * gather >> 56 << 8;
    return bits & ((1U << BUCKET_SLOTS) - 1);
}

/* The slot that says where the key's entry is, or NULL. Some bucket is not full, so this ends. */
static inline uint32_t *layer_slot(const struct layer *layer, struct bytes key, uint64_t hash)
{
    for (struct bucket *bucket = layer_bucket(layer, hash);;
         bucket = layer_next_bucket(layer, bucket)) {
        for (unsigned matches = bucket_matches(bucket, hash); matches; matches &= matches - 1) {
            uint32_t *slot = &bucket->entries[__builtin_ctz(matches)];
            if (bytes_equal(entry_key(layer_entry(layer, *slot)), key))
                return slot;
        }
        if (!(bucket->overflow & hash_class(hash)))
            return NULL;
    }
}

static inline struct entry *layer_find(const struct layer *layer, struct bytes key, uint64_t hash)
{
    const uint32_t *slot = layer_slot(layer, key, hash);
    return slot ? layer_entry(layer, *slot) : NULL;
}
