/* One source of response policy over time: when it is fetched, which of its editions is in force,
 * and keeping that on disk. It outlasts reloads. Control plane only; nothing here waits. */
#pragma once

#include "control/rewrite/job.h"
#include "dataplane/settings/settings.h"

/* What all sources have in common. */
struct source_context {
    const char *state_dir; /* NULL if there is none */
    bool serving, stopping;
    SLIST_HEAD(, job) abandoned; /* until they end */
};

struct policy_source {
    struct policy_hits hits[MAX_WORKERS];
    struct notify_inbox inbox;

    struct source_context *context;
    struct source_spec spec;
    struct edition *edition; /* NULL until there is one */
    struct edition *merged; /* of an edition that updates have overtaken; the next starts from it */
    struct job *fetching;   /* or restoring */
    struct job *upkeep;     /* storing or merging, which hold up no fetch */

    bool has_sought_copy, is_stored, has_mentioned_name_servers;
    bool is_asked, is_asked_in_full; /* by the operator, and not yet begun */
    bool is_answering;               /* the fetch in hand is for the operator */
    unsigned notifiers;
    /* On the loop's clock. */
    uint64_t next_fetch, next_notified_fetch, next_store, next_merge, next_complaint;

    time_t
        confirmed; /* when the source last gave or confirmed the edition; else when it was added */
    unsigned failures_in_a_row;
    uint64_t failures;
    bool was_empty;
    struct error error;       /* "" if the last fetch worked */
    struct error passed_over; /* what was last logged of primaries that others made up for */
};

/* NULL if memory is short. It does nothing before its first step. */
struct policy_source *policy_source_new(struct source_context *context,
                                        const struct source_spec *spec);
/* No worker may still see it. */
void policy_source_free(struct policy_source *source);

/* Seconds since `confirmed`. */
uint64_t policy_source_age(const struct policy_source *source);
/* After a reload. */
void policy_source_respecify(struct policy_source *source, const struct source_spec *spec);
void policy_source_ask(struct policy_source *source, bool in_full);
/* Whether what the operator has asked for is yet to come. */
bool policy_source_is_awaited(const struct policy_source *source);
/* Whether it has yet to read what this machine has of it: its file or its stored copy. */
bool policy_source_is_starting(const struct policy_source *source);

/* Collects the jobs that have ended, and starts those that are due. That may replace the edition:
 * hold the old one until no worker sees it. */
void policy_source_step(struct policy_source *source, uint64_t now);
/* Frees the abandoned jobs that have ended. */
void source_context_sweep(struct source_context *context);
