#include "dataplane/cache/variant.h"

#include <stdatomic.h>
#include <stdlib.h>

#include "dataplane/base/siphash.h"

enum {
    HINT_SETS = 16384,
};

struct scope_hints {
    _Atomic uint64_t sets[HINT_SETS][2];
};

struct cache_key variant_for_subnet(const struct cache_key *view, const struct prefix *subnet,
                                    struct variant_buf *buf)
{
    uint8_t *tail = buf->bytes + view->variant.size;
    if (view->variant.size > 0)
        memcpy(buf->bytes, view->variant.data, view->variant.size);
    tail[0] = 0;
    tail[1] = subnet->length;
    memcpy(tail + 2, &subnet->ip, sizeof subnet->ip);
    struct cache_key key = *view;
    key.variant = (struct bytes){buf->bytes, view->variant.size + SUBNET_VARIANT_SIZE};
    uint64_t hash = siphash((struct siphash_key){view->name_hash}, tail, SUBNET_VARIANT_SIZE);
    /* Evenly spaced, so that they are different sets even in a small table. */
    cache_key_displace(&key, (uint32_t)(1 + hash % SUBNET_SETS) * (UINT32_MAX / (SUBNET_SETS + 1)));
    return key;
}

bool variant_read(struct bytes bytes, struct variant *variant)
{
    *variant = (struct variant){0};
    size_t size = 0;
    for (; size < bytes.size && size < GROUP_NAME_SIZE - 1 && bytes.data[size]; size++)
        variant->group[size] = (char)bytes.data[size];
    if (size == bytes.size)
        return true;
    if (bytes.size - size != SUBNET_VARIANT_SIZE || bytes.data[size] != 0)
        return false;
    variant->has_subnet = true;
    variant->subnet = (struct prefix){ip_from_v6(bytes.data + size + 2), bytes.data[size + 1]};
    return variant->subnet.length <= 128;
}

struct cache_key variant_key(const struct cache *table, struct question question,
                             struct bytes variant)
{
    struct cache_key key = cache_key(table, question);
    struct variant parts;
    struct variant_buf buf;
    if (variant.size == 0)
        return key;
    variant_read(variant, &parts);
    variant_enter_view(&key, parts.group);
    if (parts.has_subnet)
        key = variant_for_subnet(&key, &parts.subnet, &buf);
    key.variant = variant;
    return key;
}

struct scope_hints *scope_hints_new(void)
{
    return calloc(1, sizeof(struct scope_hints));
}

/* By the part of the hash that all views and types of a name share. */
static size_t hint_set(const struct cache_key *key)
{
    return (key->name_hash >> 32) % HINT_SETS;
}

void scope_hints_add(struct scope_hints *hints, const struct cache_key *key, unsigned length)
{
    _Atomic uint64_t *word = &hints->sets[hint_set(key)][(length - 1) / 64];
    uint64_t bit = UINT64_C(1) << (length - 1) % 64;
    if (!(*word & bit)) /* so that the line stays shared */
        *word |= bit;
}

unsigned scope_hints_next(const struct scope_hints *hints, const struct cache_key *key,
                          unsigned length)
{
    while (length > 0) {
        unsigned word = (length - 1) / 64;
        uint64_t bits = hints->sets[hint_set(key)][word] << (63 - (length - 1) % 64);
        if (bits)
            return length - (unsigned)__builtin_clzll(bits);
        length = 64 * word;
    }
    return 0;
}
