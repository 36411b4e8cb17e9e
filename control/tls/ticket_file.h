/* The file of session ticket keys that a fleet shares. Control plane only. */
#pragma once

#include "dataplane/settings/encrypted.h"
#include "dataplane/setup/error.h"

/* The file holds secrets: one on each line if it is text; else one in each 80 bytes, or one in all
 * if its size is no multiple of that. */
bool ticket_file_read(const char *path, struct ticket_key_list *keys, struct error *error);
