/* What the flushes that have not yet been swept up have made outdated. Each flush is a generation,
 * and marks some names with it. An item is outdated if it is older than a mark that concerns it.
 * The control plane builds a set of these; once it is published, any thread may read it. */
#pragma once

#include "dataplane/cache/caches.h"

struct flush_scope {
    bool failures; /* all that is bogus, and all held failures */
    /* All at or below these names, and the answers whose aliases lead there. */
    const struct name *zones;
    size_t zone_count;
    /* All at these names, any broken link above them, and the spans of the zones above them, so
     * that the next query starts afresh. */
    const struct name *names;
    size_t name_count;
    bool about_keys; /* answers with DNSKEY records, and the root key sentinel's (RFC 8509) */
};

enum {
    MAX_MARKED_NAMES = 1024, /* ancestors included; past this, all is outdated */
};

enum mark {
    MARK_ZONE,
    MARK_ABOVE_ZONE,
    MARK_NAME,
    MARK_ABOVE_NAME,
    MARK_COUNT,
};

/* A generation of 0 is no mark. */
struct outdated {
    uint64_t generation;
    uint64_t failures, held_failures, about_keys;
    size_t count;
    struct marked_name {
        uint64_t marks[MARK_COUNT];
        struct name_buf name;
    } names[MAX_MARKED_NAMES]; /* sorted for lookup */
};

/* Makes the next generation. It leaves out the marks up to `swept`, and those of `removed`, whose
 * items are gone. */
void outdated_extend(struct outdated *next, const struct outdated *last,
                     const struct flush_scope *scope, uint64_t swept, uint64_t removed);

/* Each takes a struct outdated. */
bool outdated_answer(void *outdated, const struct answer_item *item);
bool outdated_link(void *outdated, const struct link_item *item);
bool outdated_failure(void *outdated, const struct failure_item *item);
bool outdated_nsec_chain(void *outdated, const struct nsec_chain_item *item);
bool outdated_span(void *outdated, const struct span_item *item);
bool outdated_rrset(void *outdated, const struct rrset_item *item);
