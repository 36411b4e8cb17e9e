/* What a setting is: its name, its help, and how its value is read. Control plane only. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "dataplane/setup/error.h"

struct key {
    const char *name;
    const char *argument; /* NULL for a switch; alternatives are split by '|' */
    const char *help;
    /* On failure, `error` says what would be right. */
    bool (*parse)(const struct key *key, void *field, const char *text, struct error *error);
    size_t offset;        /* of the field in struct config */
    const char *fallback; /* the default; for a list, items split by spaces */
    uint64_t min, max;
    /* Whether a value that parses is likely to be a mistake. If so, `warning` says why. */
    bool (*is_suspect)(const char *text, struct error *warning);
    unsigned ignored_in; /* the I/O modes that have no use for it, a bit for each */
    bool list, path;
    bool may_be_empty; /* a list */
    bool may_be_off;
    bool has_options; /* so in YAML it may be a mapping */
    bool negatable;   /* a '!' before a value is part of it, though YAML takes that for a tag */
    bool restart;     /* a reload does not change it */
};

/* Whether this value turns the setting off, as `dnstap: none` does. */
bool key_is_off(const struct key *key, const char *text);
/* Whether a name as it was typed is this one. Case does not matter, and '_' is '-'. */
bool key_names_match(const char *given, const char *name);
