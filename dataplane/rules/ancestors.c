#include "dataplane/rules/ancestors.h"

#include "dataplane/rules/rule_hash.h"

struct layer *ancestors_copy(const struct layer *old)
{
    struct layer *layer = layer_new();
    if (!layer)
        return NULL;
    layer->entry_count = old ? old->entry_count : 0;
    if ((!old || region_copy(&layer->entries, &old->entries)) &&
        layer_reindex(layer, layer->entry_count))
        return layer;
    layer_release(layer);
    return NULL;
}

static struct entry *find_or_add(struct ancestors *ancestors, struct bytes key)
{
    struct layer *layer = ancestors->layer;
    uint64_t hash = rule_hash(key.data, key.size);
    struct entry *entry = layer_find(layer, key, hash);
    if (entry)
        return entry;
    size_t at = layer->entries.size;
    bool is_full = layer->entry_count >= layer->bucket_count * (BUCKET_SLOTS - 2);
    if (at >= UINT32_MAX || (is_full && !layer_reindex(layer, 2 * layer->entry_count)))
        return NULL;
    entry = (struct entry *)region_append(&layer->entries, entry_size_for(key.size, ENTRY_COUNT));
    if (!entry)
        return NULL;
    *entry = (struct entry){(uint8_t)key.size, ENTRY_COUNT};
    memmove(entry->key, key.data, key.size);
    const struct entry *old = ancestors->base ? layer_find(ancestors->base, key, hash) : NULL;
    store32(entry->key + key.size, old ? ancestor_count(old) : 0);
    layer_insert(layer, hash, (uint32_t)at);
    layer->entry_count++;
    return entry;
}

bool ancestors_count(struct ancestors *ancestors, struct name name, int change)
{
    for (name = name_parent(name); name.labels > 0; name = name_parent(name)) {
        struct bytes key = {name.wire, name.size};
        uint32_t *recent = &ancestors->recent[name.labels];
        struct entry *entry = *recent ? layer_entry(ancestors->layer, *recent - 1) : NULL;
        if (!entry || !bytes_equal(entry_key(entry), key)) {
            entry = find_or_add(ancestors, key);
            if (!entry)
                return false;
            *recent = (uint32_t)((uint8_t *)entry - ancestors->layer->entries.bytes) + 1;
            ancestors->depths[name.labels] |= DEPTH_ANCESTOR;
        }
        store32(entry->key + key.size, ancestor_count(entry) + (uint32_t)change);
    }
    return true;
}

bool ancestors_finish(struct ancestors *ancestors)
{
    region_trim(&ancestors->layer->entries);
    return layer_reindex(ancestors->layer, ancestors->layer->entry_count);
}
