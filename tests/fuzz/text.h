/* What the targets that read a file have in common. */
#pragma once

#include <string.h>

#include "control/files/text_file.h"
#include "tests/fuzz/fuzz.h"

/* The input as text_file_read would give it, to be freed; or NULL. */
static inline char *text_of(const uint8_t *data, size_t size)
{
    char *bytes = malloc(size + 1);
    REQUIRE(bytes);
    char *text = text_decode(memcpy(bytes, data, size), size, &(unsigned){0});
    free(bytes);
    return text;
}

static inline bool names_file_and_remedy(const struct error *error)
{
    return strncmp(error->text, "file", strlen("file")) == 0 && strstr(error->text, "; ") &&
           !strchr(error->text, '\n');
}
