/* Reading a value such as "192.0.2.1 weight=2,backup". Its subject is the first word, or else the
 * option with the subject's key, which is how a YAML mapping gives it. Control plane only. */
#pragma once

#include <stdbool.h>

#include "validator/wire/name.h"

struct value_option {
    char key[NAME_TEXT_SIZE]; /* cut short if it is longer */
    const char *value;        /* "" if it has none */
};

/* "" if there is none. It is kept in `option`. */
const char *options_subject(const char *text, const char *subject_key, struct value_option *option);
/* Takes the next word that is not the subject. `text` starts as the whole value. */
bool options_next(const char **text, const char *subject_key, struct value_option *option);
/* Case does not matter, and '_' is '-'. */
bool option_is(const struct value_option *option, const char *key);
