/* Writing replies to clients. Any thread; nothing here allocates. */
#pragma once

#include "dataplane/base/counters.h"
#include "dataplane/cache/entry.h"
#include "dataplane/query/client.h"

struct replier {
    struct counters *counters;
    uint16_t edns_size;
    uint32_t now; /* seconds, on the loop's clock */
};

/* In each, `out` has room for client->max_reply bytes, and the reply's size is returned. */

size_t reply_from_entry(const struct replier *replier, const struct query *query,
                        const struct client *client, const struct entry *entry, uint8_t *out);
size_t reply_error(const struct replier *replier, const struct query *query,
                   const struct client *client, unsigned rcode, enum ede ede, uint8_t *out);
/* SERVFAIL, with the reason as its Extended DNS Error. */
size_t reply_failure(const struct replier *replier, const struct query *query,
                     const struct client *client, enum reason reason, uint8_t *out);
/* One short TXT record, in the class of the question. */
size_t reply_text(const struct replier *replier, const struct query *query, const char *text,
                  uint8_t *out);
