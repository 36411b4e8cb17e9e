/* Reading a value such as "192.0.2.1 weight=2,backup". Its subject is the first word, or else the
 * option with the subject's key, which is how a YAML mapping gives it. Control plane only.
 *
 * The options text=, url=, file= and tsig-file= are free-form: their values may hold spaces and
 * commas. Such a value may be in double or single quotes, inside which a backslash escapes that
 * quote and itself. Since a shell takes the quotes away, a value without them runs on to the next
 * option, and a path to the next comma at most. */
#pragma once

#include <stdbool.h>
#include <stdio.h>

#include "dataplane/setup/error.h"
#include "validator/wire/name.h"

enum {
    OPTION_KEY_MAX = 64,
    OPTION_VALUE_MAX = 4000,
};

struct value_option {
    char key[OPTION_KEY_MAX + OPTION_VALUE_MAX + 2]; /* the value follows it in here */
    const char *value;                               /* "" if it has none */
};

/* Refuses an open quote and a value that is too long, which the functions below would cut short.
 * The readers of flags and of YAML call it for each key that has options. */
bool options_check(const char *text, struct error *error);

/* "" if there is none. It is kept in `option`. */
const char *options_subject(const char *text, const char *subject_key, struct value_option *option);
/* Takes the next word that is not the subject. `text` starts as the whole value. */
bool options_next(const char **text, const char *subject_key, struct value_option *option);
/* Case does not matter, and '_' is '-'. */
bool option_is(const struct value_option *option, const char *key);

bool option_is_free_form(const char *key);
/* Writes "key=value", so that it reads back the same. A relative path gets `folder` before it,
 * which is "" or ends in a slash. */
void option_write(FILE *out, const char *key, const char *value, const char *folder);
/* Writes a whole value that options_check has passed, with `folder` before each relative path. */
void options_write(FILE *out, const char *text, const char *folder);
