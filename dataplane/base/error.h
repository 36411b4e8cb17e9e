/* Why start-up failed: one line that names the cause and the remedy. Not for workers. */
#pragma once

#include <stdbool.h>

struct error {
    char text[1024];
};

/* Always false, for `return fail(error, ...)`. Control characters become '?'. */
__attribute__((format(printf, 2, 3))) bool fail(struct error *error, const char *format, ...);

/* Writes one line to stderr. */
__attribute__((format(printf, 1, 2))) void log_line(const char *format, ...);
