/* Collecting what the command line and the YAML file say, as text. Control plane only. */
#pragma once

#include "control/config/keys.h"

struct given {
    struct given *next;
    const struct key *key;
    const char *text; /* NULL for an empty list */
    unsigned line;    /* in the file; 0 for a flag */
};

struct source {
    struct given *first, *last;
    struct arena arena;
};

bool source_add(struct source *source, const struct key *key, const char *text, unsigned line,
                struct error *error);
bool source_has(const struct source *source, const struct key *key);

/* Sets config->help and config->version, and `file` if there is one. */
bool source_read_flags(struct source *source, int argc, char *argv[], struct config *config,
                       const char **file, struct error *error);
/* `path` names the text in errors, and relative paths in it are taken from there. */
bool source_read_yaml(struct source *source, const char *text, const char *path,
                      struct error *error);
