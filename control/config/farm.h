/* The values that lay out the farm: a word, and then options such as weight=2, split by spaces or
 * commas. Each is a `parse` for struct key, whose field is a struct settings. Control plane only.
 */
#pragma once

#include "control/config/values.h"

#define BALANCE_CHOICES "hash|least-outstanding|round-robin"

value_parser parse_pool, parse_upstream;

/* Once all are read. */
bool farm_check(const struct settings *settings, struct error *error);
