#include "dataplane/port/driver_log.h"

#include <rte_log.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>

#include "dataplane/setup/error.h"

enum {
    LINE_COUNT = 16,
    LINE_SIZE = 256,
};

/* A ring with one reader. The stream's lock, which DPDK takes anyway, makes the writers one. */
static char lines[LINE_COUNT][LINE_SIZE];
static atomic_uint written, taken, lost;

static ssize_t keep_line(void *cookie, const char *text, size_t size)
{
    (void)cookie;
    if (written - taken == LINE_COUNT) {
        lost++;
        return (ssize_t)size;
    }
    char *line = lines[written % LINE_COUNT];
    snprintf(line, LINE_SIZE, "%.*s", (int)size, text);
    line[strcspn(line, "\n")] = '\0';
    written += *line != '\0';
    return (ssize_t)size;
}

void driver_log_capture(void)
{
    rte_openlog_stream(fopencookie(NULL, "w", (cookie_io_functions_t){.write = keep_line}));
}

const char *driver_log_first(void)
{
    static char first[LINE_SIZE];
    unsigned end = written;
    if (taken == end)
        return NULL;
    memcpy(first, lines[taken % LINE_COUNT], sizeof first);
    taken = end;
    lost = 0;
    return first;
}

void driver_log_forward(void)
{
    for (unsigned end = written; taken != end; taken++)
        log_line("DPDK: %s", lines[taken % LINE_COUNT]);
    unsigned missed = atomic_exchange(&lost, 0);
    if (missed > 0)
        log_line("DPDK logged %u more line(s)", missed);
}
