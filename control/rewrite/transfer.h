/* One zone transfer, as messages: the request, and the response of AXFR (RFC 5936) or IXFR (RFC
 * 1995) made into a rule table. It has no I/O and no clock. Any thread but a worker. */
#pragma once

#include "control/rewrite/lists/list.h"
#include "control/rewrite/soa.h"
#include "dataplane/notify/tsig.h"

struct transfer_request {
    struct name origin;
    const struct tsig_key *key;
    struct soa held;               /* nothing older is taken, if it exists */
    const struct rule_table *base; /* to ask for the changes since; NULL for the whole zone */
    uint16_t id;
};

enum transfer_status {
    TRANSFER_GOING,
    TRANSFER_COMPLETE,
    TRANSFER_UNCHANGED,
    TRANSFER_FAILED, /* asking for the whole zone may still work */
    TRANSFER_DENIED, /* it will not: the signature is bad, or the primary is behind */
};

enum {
    TRANSFER_MAX_QUERY = 1024,
};

struct transfer;

/* What the request points to must outlast it. NULL if memory is short. */
struct transfer *transfer_new(const struct transfer_request *request);
void transfer_free(struct transfer *transfer);

/* `now` is Unix time. Returns the query's size, or 0 if it cannot be signed. */
size_t transfer_query(struct transfer *transfer, uint8_t out[TRANSFER_MAX_QUERY], uint64_t now);
/* Call it with each message while it is going. A failure sets `error`. */
enum transfer_status transfer_take(struct transfer *transfer, struct bytes message, uint64_t now,
                                   struct error *error);

/* Whether the primary has shown a newer version, however the rest went. */
bool transfer_has_begun(const struct transfer *transfer);

struct transfer_report {
    bool incremental;
    struct list_report added; /* a bad line is a record, by its place in the transfer */
    uint64_t removed;
    uint64_t no_longer_skipped[SKIP_COUNT];
};

/* Once, when it is complete. NULL on failure. */
struct rule_table *transfer_finish(struct transfer *transfer, struct transfer_report *report,
                                   struct error *error);
