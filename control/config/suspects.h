/* Telling a value that parses, but is likely to be a mistake. Control plane only. */
#pragma once

#include "dataplane/setup/error.h"

/* Each is an `is_suspect` for struct key. */
bool suspect_access(const char *text, struct error *warning);
bool suspect_zone(const char *text, struct error *warning);
bool suspect_pool(const char *text, struct error *warning);
