/* Collecting what the command line and the YAML file say, as text. Control plane only. */
#pragma once

#include "control/config/key.h"
#include "validator/base/arena.h"

struct given {
    struct given *next;
    const struct key *key;
    const char *text; /* NULL for an empty list, or for off */
    unsigned line;    /* in the file; 0 for a flag */
    bool tagged;      /* the file has a '!' before it, which means nothing for this key */
};

struct source {
    struct given *first, *last;
    struct arena arena;
};

bool source_add(struct source *source, const struct key *key, const char *text, unsigned line,
                struct error *error);
/* Adds what `from` gives for this key. */
bool source_copy(struct source *source, const struct source *from, const struct key *key,
                 struct error *error);
/* Whether the two give the same for this key, in the same words. */
bool source_agrees(const struct source *a, const struct source *b, const struct key *key);
bool source_has(const struct source *source, const struct key *key);
