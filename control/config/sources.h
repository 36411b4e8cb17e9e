/* Collecting what the command line and the YAML file say, as text. Control plane only. */
#pragma once

#include "control/config/key.h"

enum {
    SOURCE_MAX_VALUES = 4000000,
    SOURCE_MAX_KEYS = 128,
};

struct given {
    struct given *next;
    struct given *sibling; /* the next for the same key */
    const struct key *key;
    const char *text;       /* NULL for an empty list, or for off */
    unsigned *option_lines; /* of a YAML mapping: the line of each option. Else NULL */
    unsigned line;          /* in the file; 0 for a flag */
    bool tagged;            /* the file has a '!' before it, which means nothing for this key */
};

/* Zeroed, it is empty. */
struct source {
    struct given *first, *last;
    size_t count;
    struct {
        struct given *first, *last;
    } by_key[SOURCE_MAX_KEYS];
};

bool source_add(struct source *source, const struct key *key, const char *text, unsigned line,
                struct error *error);
/* Adds what `from` gives for this key. */
bool source_copy(struct source *source, const struct source *from, const struct key *key,
                 struct error *error);
/* Leaves it empty. */
void source_free(struct source *source);

/* NULL if the key is not given. */
const struct given *source_first(const struct source *source, const struct key *key);
bool source_has(const struct source *source, const struct key *key);
/* Whether the two give the same for this key, in the same words. */
bool source_agrees(const struct source *a, const struct source *b, const struct key *key);

/* The line that a message is about: that of the option which it quotes, or else the value's. */
unsigned given_line(const struct given *given, const char *message);
