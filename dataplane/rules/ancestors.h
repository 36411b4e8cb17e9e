/* For a zone: how many names with rules are below each name. That tells the empty non-terminals,
 * which stop a wildcard (RFC 4592 2.2.2), and stays right through an update. The counts are a layer
 * of their own, in which an overlay's hide the base's. For this folder only. */
#pragma once

#include "dataplane/rules/layer.h"

/* The counts while they change. One thread. */
struct ancestors {
    struct layer *layer;
    const struct layer *base; /* if the layer is an overlay's */
    uint8_t *depths;          /* the table's */
    /* By number of labels: where the last one counted is, plus 1. Neighbours share ancestors. */
    uint32_t recent[NAME_MAX_LABELS];
};

/* These are false, or NULL, if memory is short. `old` may be NULL. */
struct layer *ancestors_copy(const struct layer *old);
/* `change` is 1 for a name that gets its first rule, and -1 for one that loses its last. */
bool ancestors_count(struct ancestors *ancestors, struct name name, int change);
bool ancestors_finish(struct ancestors *ancestors);

static inline uint32_t ancestor_count(const struct entry *entry)
{
    return load32(entry->key + entry->key_size);
}
