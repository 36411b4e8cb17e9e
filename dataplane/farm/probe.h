/* One question of our own to one resolver, over UDP, with no second try: a health check, or a
 * signal. The thread of its loop only. */
#pragma once

#include "dataplane/farm/resolver.h"
#include "validator/wire/records.h"

enum probe_outcome {
    PROBE_REPLY,
    PROBE_BARE_ERROR,
    PROBE_UNREACHABLE,
    PROBE_UNSENT, /* for a shortage on this host, which says nothing about the resolver */
};

struct probe {
    struct watch watch; /* its fd is -1 unless the probe is under way */
    struct loop *loop;
    const struct address *resolver;
    /* Called at most once for each start, perhaps from within it. A reply or a bare error comes
     * with its message. */
    void (*done)(struct probe *probe, enum probe_outcome outcome, struct bytes reply);
    void *context;
    struct kept_question question;
    uint16_t id, edns_size;
    bool may_drop_edns, proxied;
};

void probe_init(struct probe *probe, struct loop *loop, const struct address *resolver,
                void (*done)(struct probe *probe, enum probe_outcome outcome, struct bytes reply),
                void *context);
/* It has no time limit: the caller cancels it. `proxied`: the resolver takes a PROXYv2 header. */
void probe_start(struct probe *probe, struct question question, uint16_t edns_size,
                 bool may_drop_edns, bool proxied);
/* Does nothing to one that is not under way. */
void probe_cancel(struct probe *probe);

static inline bool probe_is_under_way(const struct probe *probe)
{
    return probe->watch.fd >= 0;
}
