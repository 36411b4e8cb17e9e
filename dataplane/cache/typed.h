/* Tables that hold one kind of item each, so that the compiler refuses to read one kind as another.
 * Any thread with a `reader` that is online.
 *
 * CACHE_OF(kind, T) declares `struct kind_cache`, `struct kind_item` and these:
 *
 * kind_item_new      An item with room for a value of this size, or NULL. Release it with free(),
 *                    or insert it.
 * kind_item_value    Its T, which must not change once it has been inserted.
 * kind_cache_find    Valid until the caller's reader quiesces. Allocates nothing.
 * kind_cache_insert  Takes the item over, in place of any with the same key. It is dropped if room
 *                    cannot be made in a bounded number of steps.
 * kind_cache_sweep   Visits the next few thousand items, expired ones too but none that the
 *                    veto hides, and removes those for which `goes` says so. Returns as
 *                    cache_purge.
 * kind_cache_visit_name  Visits the same items at one name, of every type and variant. What the
 *                    visitor returns is ignored.
 *
 * What needs no type, such as making a key or removing, takes the `table` inside. */
#pragma once

#include "dataplane/cache/table.h"

// NOLINTBEGIN(bugprone-macro-parentheses): T is a type
#define CACHE_OF(kind, T)                                                                          \
    struct kind##_cache {                                                                          \
        struct cache *table;                                                                       \
    };                                                                                             \
    struct kind##_item {                                                                           \
        struct cache_item head;                                                                    \
    };                                                                                             \
    struct kind##_visit {                                                                          \
        bool (*goes)(void *context, const struct kind##_item *item);                               \
        void *context;                                                                             \
    };                                                                                             \
    static inline struct kind##_item *kind##_item_new(const struct cache_key *key,                 \
                                                      uint32_t expires, size_t value_size)         \
    {                                                                                              \
        return (struct kind##_item *)untyped_new(key, expires, value_size);                        \
    }                                                                                              \
    static inline T *kind##_item_value(const struct kind##_item *item)                             \
    {                                                                                              \
        return untyped_value(&item->head);                                                         \
    }                                                                                              \
    static inline const struct kind##_item *kind##_cache_find(                                     \
        struct kind##_cache typed, const struct cache_key *key, uint32_t now)                      \
    {                                                                                              \
        return (const struct kind##_item *)untyped_find(typed.table, key, now);                    \
    }                                                                                              \
    static inline void kind##_cache_insert(struct kind##_cache typed, struct reader *reader,       \
                                           const struct cache_key *key, struct kind##_item *item,  \
                                           uint32_t now)                                           \
    {                                                                                              \
        untyped_insert(typed.table, reader, key, &item->head, now);                                \
    }                                                                                              \
    static inline bool kind##_visit_item(void *context, const struct cache_item *item)             \
    {                                                                                              \
        const struct kind##_visit *visit = context;                                                \
        return visit->goes(visit->context, (const struct kind##_item *)item);                      \
    }                                                                                              \
    __attribute__((unused)) static inline bool kind##_cache_sweep(                                 \
        struct kind##_cache typed, struct reader *reader, struct sweep *sweep,                     \
        bool (*goes)(void *context, const struct kind##_item *item), void *context)                \
    {                                                                                              \
        return untyped_sweep(typed.table, reader, sweep, kind##_visit_item,                        \
                             &(struct kind##_visit){goes, context});                               \
    }                                                                                              \
    __attribute__((unused)) static inline void kind##_cache_visit_name(                            \
        struct kind##_cache typed, const struct cache_key *key,                                    \
        bool (*visit)(void *context, const struct kind##_item *item), void *context)               \
    {                                                                                              \
        untyped_visit_name(typed.table, key, kind##_visit_item,                                    \
                           &(struct kind##_visit){visit, context});                                \
    }                                                                                              \
    _Static_assert(sizeof(struct kind##_item) == sizeof(struct cache_item), "the key follows")
// NOLINTEND(bugprone-macro-parentheses)
