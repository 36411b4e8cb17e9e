/* The response policy, as the workers see it: the sources in their order, each with its options
 * and its rules. Any thread may read it.
 *
 * Only the tables and the generation change. The control plane stores a table, then a new
 * generation, and frees the old table when every worker has been between two bursts. */
#pragma once

#include <stdatomic.h>

#include "dataplane/rules/rule.h"
#include "dataplane/settings/groups.h"
#include "validator/verdict/reason.h"

enum {
    MAX_POLICY_ZONES = 64,
    POLICY_TEXT_SIZE = 256,
};

/* Each worker writes its own, so each has a cache line. */
struct policy_hits {
    _Alignas(64) _Atomic uint64_t count;
};

struct policy_zone {
    const struct rule_table *_Atomic table; /* NULL until it has been loaded */
    struct audience audience;
    bool has_override; /* an action, and for ACTION_DATA records, in place of each rule's own */
    enum action action;
    struct bytes records;
    enum ede ede;
    char text[POLICY_TEXT_SIZE];
    struct name_buf name;
    struct policy_hits *hits; /* by the worker's index */
    /* For NOTIFY. `primaries` is NULL unless the zone is transferred. */
    const struct primaries *primaries;
    struct notify_inbox *inbox;
};

struct response_policy {
    /* From 1 to INT32_MAX. Each reload and each change of a table takes a new one. */
    _Atomic uint32_t generation;
    size_t count;
    struct policy_zone zones[MAX_POLICY_ZONES];
};
