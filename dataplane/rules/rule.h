/* A response policy rule (draft-vixie-dnsop-dns-rpz-00): a trigger and an action. Plain data. */
#pragma once

#include "dataplane/base/address.h"
#include "validator/wire/name.h"
#include "validator/wire/records.h"

enum trigger {
    TRIGGER_NAME,     /* this name alone */
    TRIGGER_WILDCARD, /* the names below it */
    TRIGGER_DOMAIN,   /* both; only for adding to a table */
    TRIGGER_CLIENT,
    TRIGGER_ANSWER, /* an address in the answer */
};

enum action {
    ACTION_NXDOMAIN,
    ACTION_NODATA,
    ACTION_PASS,
    ACTION_DROP,
    ACTION_TCP_ONLY,
    ACTION_DATA, /* local records; or one CNAME, whose target may start with a `*` label */
    /* These two come only from a source's `action` option. */
    ACTION_REFUSE,
    ACTION_LOG,
};

enum {
    RULE_RECORDS_MAX = 16384, /* bytes for one trigger; records past that count as conflicts */
};

struct rule {
    enum trigger trigger;
    struct name name;     /* without a wildcard's `*` and without the policy zone's origin */
    struct prefix prefix; /* for the triggers on addresses */
    enum action action;
    /* For ACTION_DATA: records in wire form without their owner, so type, class, TTL, length and
     * data. Nothing in them is compressed. */
    struct bytes records;
};

/* A rule with several records counts once. */
struct rule_counts {
    size_t names, wildcards; /* a TRIGGER_DOMAIN is one of each */
    size_t clients, answers;
    size_t distinct; /* as a list's reader counts: a name and its wildcard are one */
};

static inline size_t rule_counts_total(struct rule_counts counts)
{
    return counts.names + counts.wildcards + counts.clients + counts.answers;
}
