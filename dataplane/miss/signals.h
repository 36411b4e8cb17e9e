/* Queries that only tell a zone's owner something: which of its keys are our trust anchors
 * (RFC 8145 5), and that its data has failed (RFC 9567). Each goes once to one resolver, and what
 * comes back is ignored, so none can lead to another. One worker per set. */
#pragma once

#include "dataplane/context/context.h"
#include "dataplane/farm/farm.h"
#include "dataplane/farm/probe.h"

enum {
    SIGNALS_PER_SECOND = 5, /* of each kind, on each worker */
};

struct signals {
    struct worker_context *context;
    struct farm *farm;
    struct signal_slot {
        struct probe probe;
        struct timer rest; /* set for a second after each use */
    } key_tags[SIGNALS_PER_SECOND], reports[SIGNALS_PER_SECOND];
};

/* `signals` is zeroed. */
void signals_init(struct signals *signals, struct worker_context *context, struct farm *farm);
/* It may also be just zeroed. */
void signals_close(struct signals *signals);

/* When the keys of this zone are fetched. Does nothing unless it has a trust anchor. */
void signal_key_tags(struct signals *signals, struct name zone);
void signal_error(struct signals *signals, struct question failed, enum ede error,
                  struct name agent);

/* The names of those two queries. False if there is none, as when it would be too long. */
bool key_tag_signal_name(const struct anchor *anchor, struct name_buf *name);
bool error_report_name(struct question failed, enum ede error, struct name agent,
                       struct name_buf *name);
