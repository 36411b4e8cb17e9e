#include "dataplane/setup/error.h"

#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "validator/base/util.h"

enum {
    BURST = 200, /* lines of one kind */
    PER_SECOND = 10,
    KINDS = 128, /* any more share the last place */
    BACKLOG_SIZE = 64 << 10,
    /* Milliseconds. */
    REPORT_INTERVAL = 1000,
    EXIT_PATIENCE = 1000,
};

static struct {
    pthread_mutex_t lock; /* for a library that logs from a thread of its own */
    struct kind {
        const char *format;
        struct allowance allowance;
    } kinds[KINDS];
    uint64_t left_out, next_report;
    struct error last_left_out;
    size_t held;
    char backlog[BACKLOG_SIZE];
} logger = {PTHREAD_MUTEX_INITIALIZER};

static uint64_t milliseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000;
}

bool allowance_take(struct allowance *allowance, unsigned burst, unsigned per_second)
{
    uint64_t now = milliseconds();
    uint64_t cost = 1000 / per_second;
    uint64_t full_at = MAX(allowance->full_at, now) + cost;
    if (full_at - now > burst * cost)
        return false;
    allowance->full_at = full_at;
    return true;
}

__attribute__((format(printf, 2, 0))) static void format_line(struct error *line,
                                                              const char *format, va_list arguments)
{
    vsnprintf(line->text, sizeof line->text, format, arguments);
    for (unsigned char *c = (unsigned char *)line->text; *c; c++) {
        if (c[0] == 0xc2 && c[1] >= 0x80 && c[1] < 0xa0) /* a C1 control in UTF-8 */
            c[0] = c[1] = '?';
        else if (*c < ' ' || *c == 0x7f)
            *c = '?';
    }
}

bool fail(struct error *error, const char *format, ...)
{
    struct error line; /* the arguments may include error->text */
    va_list arguments;
    va_start(arguments, format);
    format_line(&line, format, arguments);
    va_end(arguments);
    *error = line;
    return false;
}

static bool stderr_is_ready(int timeout)
{
    return poll(&(struct pollfd){STDERR_FILENO, POLLOUT}, 1, timeout) > 0;
}

/* O_NONBLOCK would be shared with whoever else has this stderr. But a pipe that polls as ready
 * takes PIPE_BUF bytes at once, and a line is shorter than that. */
static void write_held(void)
{
    size_t done = 0;
    while (done < logger.held && stderr_is_ready(0)) {
        const char *line = logger.backlog + done;
        size_t size = (size_t)((const char *)rawmemchr(line, '\n') + 1 - line);
        ssize_t written = write(STDERR_FILENO, line, size);
        if (written < 0 && (errno == EAGAIN || errno == EINTR))
            break;
        done += written > 0 ? (size_t)written : size; /* a broken stderr has no one to tell */
    }
    logger.held -= done;
    memmove(logger.backlog, logger.backlog + done, logger.held);
}

static bool hold(const char *preface, const char *text)
{
    size_t room = BACKLOG_SIZE - logger.held;
    size_t size = (size_t)snprintf(logger.backlog + logger.held, room, "%s: %s%s\n",
                                   program_invocation_short_name, preface, text);
    if (size < room)
        logger.held += size;
    return size < room;
}

static bool is_allowed(const char *format)
{
    struct kind *kind = logger.kinds;
    while (kind->format && kind->format != format && kind < &logger.kinds[KINDS - 1])
        kind++;
    kind->format = format;
    return allowance_take(&kind->allowance, BURST, PER_SECOND);
}

void log_line(const char *format, ...)
{
    int cause = errno;
    struct error line;
    va_list arguments;
    va_start(arguments, format);
    format_line(&line, format, arguments);
    va_end(arguments);
    pthread_mutex_lock(&logger.lock);
    if (!is_allowed(format) || !hold("", line.text)) {
        logger.left_out++;
        logger.last_left_out = line;
    }
    write_held();
    pthread_mutex_unlock(&logger.lock);
    errno = cause;
}

void log_flush(void)
{
    pthread_mutex_lock(&logger.lock);
    write_held();
    if (logger.left_out > 0 && logger.held == 0 && milliseconds() >= logger.next_report) {
        char preface[96];
        snprintf(preface, sizeof preface,
                 "%" PRIu64 " line(s) left out of the log; the last was: ", logger.left_out);
        hold(preface, logger.last_left_out.text);
        logger.left_out = 0;
        logger.next_report = milliseconds() + REPORT_INTERVAL;
        write_held();
    }
    pthread_mutex_unlock(&logger.lock);
}

bool log_is_behind(void)
{
    pthread_mutex_lock(&logger.lock);
    bool behind = logger.held > 0;
    pthread_mutex_unlock(&logger.lock);
    return behind;
}

/* The last line may be the one that says why. */
__attribute__((destructor)) static void flush_at_exit(void)
{
    uint64_t deadline = milliseconds() + EXIT_PATIENCE;
    do {
        logger.next_report = 0;
        log_flush();
    } while (log_is_behind() && milliseconds() < deadline && stderr_is_ready(EXIT_PATIENCE));
}
