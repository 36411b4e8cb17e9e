/* Reading a text file however an editor saved it. Control plane only. */
#pragma once

#include "dataplane/base/error.h"

enum {
    TEXT_FILE_MAX = 4 << 20,
};

/* Returns UTF-8 with LF line ends and no byte-order mark, to be freed; or NULL. `option` is the
 * flag that named the file. */
char *text_file_read(const char *path, const char *option, struct error *error);
