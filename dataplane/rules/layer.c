#include "dataplane/rules/layer.h"

#include <stdlib.h>

#include "dataplane/rules/rule_hash.h"

struct layer *layer_new(void)
{
    struct layer *layer = calloc(1, sizeof *layer);
    if (layer)
        atomic_init(&layer->holders, 1);
    return layer;
}

struct layer *layer_hold(struct layer *layer)
{
    atomic_fetch_add(&layer->holders, 1);
    return layer;
}

static void free_layer(struct layer *layer)
{
    region_free(&layer->index);
    region_free(&layer->entries);
    region_free(&layer->records);
    for (size_t i = 0; i < ADDRESS_TRIGGERS; i++)
        prefix_table_free(&layer->lengths[i]);
    free(layer);
}

void layer_release(struct layer *layer)
{
    if (!layer || atomic_fetch_sub(&layer->holders, 1) > 1)
        return;
    if (layer->ancestors)
        free_layer(layer->ancestors);
    free_layer(layer);
}

size_t layer_bytes(const struct layer *layer)
{
    size_t bytes = 0;
    for (; layer; layer = layer->ancestors) {
        bytes += sizeof *layer + layer->index.size + layer->entries.size + layer->records.size;
        for (size_t i = 0; i < ADDRESS_TRIGGERS; i++)
            bytes += prefix_table_bytes(&layer->lengths[i]);
    }
    return bytes;
}

bool layer_make_index(struct layer *layer, size_t count)
{
    region_free(&layer->index);
    layer->bucket_count = count / BUCKET_LOAD + 1;
    return region_init_zeros(&layer->index, layer->bucket_count * sizeof(struct bucket));
}

void layer_insert(struct layer *layer, uint64_t hash, uint32_t at)
{
    struct bucket *bucket = layer_bucket(layer, hash);
    for (; bucket->used == BUCKET_SLOTS; bucket = layer_next_bucket(layer, bucket))
        bucket->overflow |= hash_class(hash);
    bucket->tags[bucket->used] = hash_tag(hash);
    bucket->entries[bucket->used++] = at;
}

bool layer_next_batch(const struct layer *layer, size_t *at, struct batch *batch)
{
    for (batch->count = 0; batch->count < BATCH && *at < layer->entries.size; batch->count++) {
        const struct entry *entry = layer_entry(layer, *at);
        uint64_t hash = rule_hash(entry->key, entry->key_size);
        __builtin_prefetch(layer_bucket(layer, hash), 1);
        batch->places[batch->count] = *at;
        batch->hashes[batch->count] = hash;
        *at += entry_size(entry);
    }
    return batch->count > 0;
}

bool layer_reindex(struct layer *layer, size_t count)
{
    if (!layer_make_index(layer, count))
        return false;
    struct batch batch;
    for (size_t at = 0; layer_next_batch(layer, &at, &batch);)
        for (size_t i = 0; i < batch.count; i++)
            if (!entry_is_empty(layer_entry(layer, batch.places[i])))
                layer_insert(layer, batch.hashes[i], (uint32_t)batch.places[i]);
    return true;
}

static bool list_prefixes(const struct layer *layer, struct region lists[ADDRESS_TRIGGERS])
{
    for (size_t at = 0; at < layer->entries.size; at += entry_size(layer_entry(layer, at))) {
        const struct entry *entry = layer_entry(layer, at);
        if (!entry_is_prefix(entry) || entry_is_empty(entry))
            continue;
        struct prefix_entry item = {key_prefix(entry->key)};
        item.value = item.prefix.length + 1U;
        uint8_t *out = region_append(&lists[entry_trigger(entry) - TRIGGER_CLIENT], sizeof item);
        if (!out)
            return false;
        memcpy(out, &item, sizeof item);
    }
    return true;
}

bool layer_index_prefixes(struct layer *layer)
{
    struct region lists[ADDRESS_TRIGGERS] = {0};
    bool ok = list_prefixes(layer, lists);
    for (size_t i = 0; i < ADDRESS_TRIGGERS; i++) {
        ok = ok && prefix_table_init(&layer->lengths[i], (struct prefix_entry *)lists[i].bytes,
                                     lists[i].size / sizeof(struct prefix_entry));
        region_free(&lists[i]);
    }
    return ok;
}
