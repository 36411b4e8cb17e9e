/* One client's question, with all that decides which other clients may share its answer. Any
 * thread with a `reader` that is online; nothing here locks or allocates. */
#pragma once

#include "dataplane/cache/answer.h"
#include "dataplane/cache/variant.h"
#include "dataplane/farm/identity.h"
#include "dataplane/settings/settings.h"

struct inquiry {
    struct cache_key view; /* the question, in the view of the client's group */
    struct client_identity client;
};

/* Takes the group from the client's address. The result points at the question's name, and into
 * the settings. `client` need not be settled. */
struct inquiry inquiry_make(const struct caches *caches, const struct settings *settings,
                            struct question question, const struct client_identity *client);

/* The same for all who may wait for one query to the farm. It may point into `buf`. */
static inline struct cache_key inquiry_key(const struct inquiry *inquiry, struct variant_buf *buf)
{
    return inquiry->client.is_scoped
               ? variant_for_subnet(&inquiry->view, &inquiry->client.subnet, buf)
               : inquiry->view;
}

/* Where an answer goes that depends on so many bits of the client's subnet. */
struct cache_key inquiry_answer_key(const struct inquiry *inquiry, unsigned scope,
                                    struct variant_buf *buf);
struct provenance inquiry_provenance(const struct inquiry *inquiry);
/* For spans.h. */
uint64_t inquiry_span_view(const struct inquiry *inquiry, const struct settings *settings);

/* The keys under which the client's answer may be, the narrowest first (RFC 7871 7.3.2). */
struct key_walk {
    const struct caches *caches;
    const struct inquiry *inquiry;
    unsigned steps, length;
    bool is_last; /* the key is the view's own */
    struct cache_key key;
    struct variant_buf buf;
};

/* The walk starts with its first two fields set. False at the end. */
bool key_walk_next(struct key_walk *walk);

/* Whether the settings now in force allow the item to those whose key it has. */
bool answer_is_in_force(const struct answer_item *item, const struct settings *settings);
/* The client's answer, if it expires after `now`; or NULL. */
const struct answer_item *inquiry_find(const struct inquiry *inquiry, const struct caches *caches,
                                       const struct settings *settings, uint32_t now);
