#include "dataplane/rules/layer.h"

#include <stdlib.h>

#include "validator/base/util.h"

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

void layer_release(struct layer *layer)
{
    if (!layer || atomic_fetch_sub(&layer->holders, 1) > 1)
        return;
    region_free(&layer->index);
    region_free(&layer->entries);
    region_free(&layer->records);
    for (size_t i = 0; i < ADDRESS_TRIGGERS; i++)
        prefix_table_free(&layer->lengths[i]);
    free(layer);
}

size_t layer_bytes(const struct layer *layer)
{
    if (!layer)
        return 0;
    size_t bytes = sizeof *layer + layer->index.size + layer->entries.size + layer->records.size;
    for (size_t i = 0; i < ADDRESS_TRIGGERS; i++)
        bytes += prefix_table_bytes(&layer->lengths[i]);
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
