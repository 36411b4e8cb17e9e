/* One version of a source's rules, with what is known of where it came from. Any thread may read
 * one that it has been lent; only the control plane holds and releases. */
#pragma once

#include <sys/stat.h>

#include "control/rewrite/download.h"
#include "control/rewrite/spec.h"

struct provenance {
    struct spec_digest digest;
    enum list_format format; /* as it was found */
    uint64_t skipped[SKIP_COUNT];
    struct http_validators validators;
    struct stat file; /* zeroed if a change could go unnoticed */
};

struct edition {
    struct rule_table *table;
    struct provenance provenance;
    unsigned holders;
};

/* Any thread. It takes the table over, and has one holder. NULL if `table` is, or if memory is
 * short, which sets `error`. */
struct edition *edition_new(struct rule_table *table, const struct provenance *provenance,
                            struct error *error);
/* These take NULL. */
struct edition *edition_hold(struct edition *edition);
void edition_release(struct edition *edition);
uint64_t edition_rules(const struct edition *edition);
uint64_t edition_skipped(const struct edition *edition);
/* Whether it was fetched and read as `spec` says. */
bool edition_follows(const struct edition *edition, const struct source_spec *spec);
