/* All sources of response policy: it keeps the rule tables that the workers see up to date. Control
 * plane only. Once the workers run, it waits for no disk and no network. */
#pragma once

#include "control/rewrite/spec.h"
#include "control/workers/workers.h"

struct policy_sources;

/* Reads the files and the stored copies, and puts them into `configured`, which may be NULL. Call
 * it after the privileges are gone, and before the workers start. It fails for a file that cannot
 * be used and has no stored copy. */
struct policy_sources *policy_sources_start(struct configured_policy *configured,
                                            struct workers *workers, const char *state_dir,
                                            struct error *error);
/* Stores what is not stored yet. Takes NULL, as does the next. */
void policy_sources_stop(struct policy_sources *sources);
/* Once the workers are gone. */
void policy_sources_free(struct policy_sources *sources);
void policy_sources_tick(struct policy_sources *sources);

/* A reload takes two steps, with no tick between. The first fills in `configured`, and changes
 * nothing else. The second comes only if the workers have taken that. */
bool policy_sources_prepare(struct policy_sources *sources, struct configured_policy *configured,
                            struct error *error);
void policy_sources_commit(struct policy_sources *sources);

struct source_status {
    struct source_label name, place;
    const char *format; /* NULL until it has been loaded */
    bool has_serial, is_fetching;
    bool is_awaited; /* a reload or the operator has asked for a fetch, which has not ended */
    uint32_t serial;
    uint64_t rules, skipped, bytes, hits, failures;
    uint64_t age;      /* seconds since the source gave or confirmed the rules, or was added */
    const char *error; /* NULL if the last fetch worked; valid until the next tick */
};

/* A source is known by its place in the configuration. */
size_t policy_sources_count(const struct policy_sources *sources);
struct source_status policy_sources_status(const struct policy_sources *sources, size_t place);
void policy_sources_refresh(struct policy_sources *sources, size_t place, bool in_full);

/* For --check: reads each file, and logs what is in it. */
bool policy_sources_check(const struct configured_policy *configured, struct error *error);
