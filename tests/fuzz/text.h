/* What the targets that read a file have in common. */
#pragma once

#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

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

/* The path of a file that holds the input until the next call. */
static inline const char *file_of(const uint8_t *data, size_t size)
{
    static int fd = -1;
    static char path[32];
    if (fd < 0) {
        fd = memfd_create("input", MFD_CLOEXEC);
        snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    }
    REQUIRE(ftruncate(fd, 0) == 0 && pwrite(fd, data, size, 0) == (ssize_t)size);
    return path;
}

static inline bool names_file_and_remedy(const struct error *error)
{
    return strncmp(error->text, "file", strlen("file")) == 0 && strstr(error->text, "; ") &&
           !strchr(error->text, '\n');
}
