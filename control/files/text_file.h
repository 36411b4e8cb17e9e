/* Reading a text file however an editor saved it. Control plane only. */
#pragma once

#include <stddef.h>

#include "dataplane/setup/error.h"

enum {
    TEXT_FILE_MAX = 256 << 20,
};

/* Returns UTF-8 with LF line ends and no byte-order mark, to be freed; or NULL. `option` is the
 * flag that named the file. */
char *text_file_read(const char *path, const char *option, struct error *error);
/* The same with a lower limit, of whole MiB. */
char *text_file_read_at_most(const char *path, size_t most, const char *option,
                             struct error *error);
/* The same for bytes in hand. NULL, with `line` set, if they are not text. */
char *text_decode(char *bytes, size_t size, unsigned *line);
