/* Errors and log lines: one line that names the cause and the remedy. Not for workers, which leave
 * what they have to say with their observer. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct error {
    char text[1024];
};

/* Always false, for `return fail(error, ...)`. Control characters become '?'. */
__attribute__((format(printf, 2, 3))) bool fail(struct error *error, const char *format, ...);

/* Writes one line to stderr, or holds it until stderr takes more; it never waits. Each format has a
 * rate limit of its own, so a flood of one kind of line costs no other kind a line. */
__attribute__((format(printf, 1, 2))) void log_line(const char *format, ...);
/* Writes what is held, and says what was left out. Call it often; it is called at exit. */
void log_flush(void);
/* Whether lines are being held. Those that can be spared should then not be logged. */
bool log_is_behind(void);

/* A token bucket, which is full when zeroed. */
struct allowance {
    uint64_t full_at; /* milliseconds */
};

bool allowance_take(struct allowance *allowance, unsigned burst, unsigned per_second);
