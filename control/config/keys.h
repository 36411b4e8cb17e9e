/* Every setting, declared once. Flags, YAML keys, defaults and help follow from this table.
 * Control plane only. */
#pragma once

#include <stdio.h>

#include "control/config/key.h"

/* In the order in which they are parsed. */
extern const struct key keys[];
extern const size_t key_count;

/* NULL if there is none. Case does not matter, and '_' is '-'. */
const struct key *key_find(const char *name);
void keys_print_help(FILE *out);
