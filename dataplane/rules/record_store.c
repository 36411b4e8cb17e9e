#include "dataplane/rules/record_store.h"

#include "dataplane/base/random.h"

void record_store_init(struct record_store *store)
{
    *store = (struct record_store){0};
    random_fill(&store->key, sizeof store->key);
}

static size_t slot_of(const struct record_store *store, struct bytes records)
{
    return siphash(store->key, records.data, records.size) % RECENT_SETS;
}

static bool holds(const struct record_store *store, uint32_t at, struct bytes records)
{
    return at != 0 && bytes_equal(stored_records(&store->sets, at), records);
}

uint32_t record_store_find(const struct record_store *store, struct bytes records)
{
    uint32_t at = store->recent[slot_of(store, records)];
    return holds(store, at, records) ? at : 0;
}

uint32_t record_store_put(struct record_store *store, struct bytes records)
{
    uint32_t *recent = &store->recent[slot_of(store, records)];
    if (holds(store, *recent, records))
        return *recent;
    size_t size = sizeof(uint16_t) + records.size;
    uint8_t *out = store->sets.size + size <= UINT32_MAX ? region_append(&store->sets, size) : NULL;
    if (!out)
        return 0;
    store16(out, (uint16_t)records.size);
    memcpy(out + sizeof(uint16_t), records.data, records.size);
    *recent = (uint32_t)(store->sets.size - records.size);
    return *recent;
}
