/* Writing replies to clients. One thread per replier; nothing here allocates. */
#pragma once

#include "dataplane/base/counters.h"
#include "dataplane/cache/answer.h"
#include "dataplane/query/client.h"
#include "dataplane/settings/settings.h"

/* What a reply said. */
struct summary {
    unsigned rcode;
    enum ede ede;
    enum reason reason; /* REASON_NONE if it has no verdict */
};

struct replier {
    struct counters *counters;
    const struct settings *settings;
    uint32_t now; /* seconds, on the loop's clock */
    uint32_t validation_time;
    struct summary last;
    uint64_t shuffle_state;
};

/* In each, `out` has room for client->max_reply bytes, and the reply's size is returned. */

size_t reply_from_answer(struct replier *replier, const struct query *query,
                         const struct client *client, const struct cached_answer *cached,
                         uint8_t *out);
/* From an entry that has expired (RFC 8767). */
size_t reply_stale(struct replier *replier, const struct query *query, const struct client *client,
                   const struct cached_answer *cached, uint8_t *out);
/* Nothing but TC. */
size_t reply_truncated(struct replier *replier, const struct query *query,
                       const struct client *client, uint8_t *out);
size_t reply_error(struct replier *replier, const struct query *query, const struct client *client,
                   unsigned rcode, enum ede ede, uint8_t *out);
/* SERVFAIL, with the reason as its Extended DNS Error. */
size_t reply_failure(struct replier *replier, const struct query *query,
                     const struct client *client, enum reason reason, uint8_t *out);
/* One short TXT record, in the class of the question. */
size_t reply_text(struct replier *replier, const struct query *query, const struct client *client,
                  const char *text, uint8_t *out);
