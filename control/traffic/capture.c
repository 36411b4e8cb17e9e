#include "control/traffic/capture.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "control/json/to_json.h"
#include "control/socket/dispatch.h"
#include "control/traffic/mirror_writer.h"
#include "control/traffic/pcapng.h"
#include "validator/base/util.h"

#define LAST_WRITES SECOND /* how long a slow reader has for what is left at the end */

struct capture {
    struct capture **place;
    struct call *call; /* NULL once the client has gone */
    uint64_t deadline; /* 0 until it is to end */
    char file[COMMAND_MAX_LINE];
    struct pcapng format;
    struct mirror_writer writer;
};

struct order {
    const char *file;
    uint64_t count;
    struct name_buf suffix;
};

/* `cause` is an errno, or 0. A reader that has left is how `capture - | head` ends. */
static void finish(struct capture *capture, int cause)
{
    struct mirror_writer *writer = &capture->writer;
    mirror_writer_close(writer);
    uint64_t dropped = mirror_writer_dropped(writer);
    bool failed = cause != 0 && cause != EPIPE;
    log_line("capture %s has ended with %" PRIu64 " message(s), and %" PRIu64 " dropped%s%s",
             capture->file, writer->written, dropped, failed ? ": " : "",
             failed ? strerror(cause) : "");
    if (capture->call) {
        json_t *reply = failed ? call_error("cannot write the capture after %" PRIu64
                                            " message(s): %s; make room, or choose another file",
                                            writer->written, strerror(cause))
                               : json_object();
        json_set_number(reply, "captured", writer->written);
        json_set_number(reply, "dropped", dropped);
        capture->call->reply(capture->call, reply);
    }
    *capture->place = NULL;
    free(capture);
}

static void advance(struct capture *capture)
{
    struct mirror_writer *writer = &capture->writer;
    enum mirror_writer_state state = mirror_writer_pump(writer);
    bool is_over =
        capture->deadline && (state == WRITER_IDLE || writer->loop->now >= capture->deadline);
    if (state == WRITER_FAILED || is_over || writer->written == writer->limit)
        finish(capture, state == WRITER_FAILED ? errno : 0);
}

static void ready(struct mirror_writer *writer, uint32_t events)
{
    struct capture *capture = CONTAINER_OF(writer, struct capture, writer);
    if (events & (EPOLLERR | EPOLLHUP))
        finish(capture, EPIPE);
    else
        advance(capture);
}

static size_t encode(struct mirror_writer *writer, const struct copy *copy, uint8_t *out)
{
    return pcapng_write_message(&CONTAINER_OF(writer, struct capture, writer)->format, copy, out);
}

static void wind_up(struct capture *capture)
{
    mirror_writer_seal(&capture->writer);
    if (!capture->deadline)
        capture->deadline = capture->writer.loop->now + LAST_WRITES;
}

static void abandoned(void *context)
{
    struct capture *capture = context;
    capture->call = NULL;
    wind_up(capture);
}

/* Whether the word at `*i` starts `--option VALUE` or `--option=VALUE`. */
static bool take_option(const struct call *call, size_t *i, const char *option, const char **value)
{
    const char *word = call->arguments[*i];
    size_t length = strlen(option);
    if (strncmp(word, option, length) == 0 && word[length] == '=')
        *value = word + length + 1;
    else if (strcmp(word, option) == 0 && *i + 1 < call->count)
        *value = call->arguments[++*i];
    else
        return false;
    return true;
}

/* NULL, or the refusal. */
static json_t *read_order(const struct call *call, struct order *order)
{
    const char *count = "";
    const char *suffix = ".";
    bool has_count = false;
    size_t files = 0;
    *order = (struct order){.file = "", .count = UINT64_MAX};
    for (size_t i = 0; i < call->count; i++) {
        if (take_option(call, &i, "--count", &count)) {
            has_count = true;
        } else if (!take_option(call, &i, "--name", &suffix)) {
            order->file = call->arguments[i];
            files++;
        }
    }
    if (files != 1 || *order->file == '-')
        return call_error("these arguments do not fit; use capture FILE [--count N] [--name "
                          "SUFFIX]");
    if (has_count && (!parse_decimal(count, INT64_MAX, &order->count) || order->count == 0))
        return call_error("--count takes a number of messages; give 1 or more");
    return call_read_name(suffix, &order->suffix);
}

/* Leaves the descriptor in the call. NULL, or the refusal. */
static json_t *open_file(struct call *call, const char *path)
{
    if (call->passed_fd < 0 && *path != '/')
        return call_error("sigward has a working directory of its own; give an absolute path");
    if (call->passed_fd < 0)
        call->passed_fd = open(
            path, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC,
            0600);
    if (call->passed_fd < 0)
        return call_error("cannot open %s: %m; choose another file, or use sigwardctl", path);
    return isatty(call->passed_fd)
               ? call_error("a capture is not for a terminal; name a file, or pipe it to tshark")
               : NULL;
}

/* An older file is emptied only now that nothing can be refused; and not if it is a shell's `>>`,
 * as a pcapng file may have many sections. */
static void begin_file(struct mirror_writer *writer, int fd)
{
    uint8_t header[PCAPNG_HEADER_MAX];
    mirror_writer_attach(writer, fd);
    if (writer->is_file && !(writer->old_flags & O_APPEND) &&
        ftruncate(fd, lseek(fd, 0, SEEK_CUR)) != 0)
        log_line("cannot empty the file for a capture: %m");
    mirror_writer_put(writer, header, pcapng_write_header(header));
}

json_t *captures_start(struct captures *captures, struct call *call)
{
    unsigned place = 0;
    while (place < MAX_CAPTURES && captures->running[place])
        place++;
    if (place == MAX_CAPTURES)
        return call_error("%d captures are running; end them with 'capture stop'", MAX_CAPTURES);
    struct order order;
    json_t *refusal = read_order(call, &order);
    if (refusal || (refusal = open_file(call, order.file)))
        return refusal;
    struct capture *capture = calloc(1, sizeof *capture);
    if (capture)
        capture->writer = (struct mirror_writer){
            captures->loop, captures->workers, place, order.count, encode, ready};
    if (!capture || !mirror_writer_open(&capture->writer, name_of(&order.suffix))) {
        free(capture);
        return call_error("not enough memory for a capture; free some, and try again");
    }
    snprintf(capture->file, sizeof capture->file, "%s", order.file);
    capture->call = call;
    capture->place = &captures->running[place];
    *capture->place = capture;
    begin_file(&capture->writer, call->passed_fd);
    call->passed_fd = -1;
    call->abandoned = abandoned;
    call->context = capture;
    log_line("capture %s has started", capture->file);
    return NULL;
}

static bool is_meant(const struct capture *capture, const struct call *call)
{
    struct stat given, own;
    if (call->passed_fd < 0)
        return call->count == 0 || strcmp(capture->file, call->arguments[0]) == 0;
    return fstat(call->passed_fd, &given) == 0 && fstat(capture->writer.watch.fd, &own) == 0 &&
           given.st_dev == own.st_dev && given.st_ino == own.st_ino;
}

json_t *captures_stop(struct captures *captures, struct call *call)
{
    int stopped = 0;
    for (size_t i = 0; i < MAX_CAPTURES; i++) {
        struct capture *capture = captures->running[i];
        if (capture && is_meant(capture, call)) {
            wind_up(capture);
            stopped++;
        }
    }
    return json_pack("{si}", "stopped", stopped);
}

void captures_tick(struct captures *captures)
{
    for (size_t i = 0; i < MAX_CAPTURES; i++)
        if (captures->running[i])
            advance(captures->running[i]);
}

void captures_close(struct captures *captures)
{
    uint64_t deadline = clock_now() + LAST_WRITES;
    for (size_t i = 0; i < MAX_CAPTURES; i++) {
        struct capture *capture = captures->running[i];
        if (capture) {
            mirror_writer_seal(&capture->writer);
            finish(capture,
                   mirror_writer_drain(&capture->writer, deadline) == WRITER_FAILED ? errno : 0);
        }
    }
}
