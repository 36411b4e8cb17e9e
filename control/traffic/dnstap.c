/* fstrm's own writers block, and its I/O thread drops frames uncounted. So it only encodes and
 * decodes the control frames here, and a mirror writer writes. */
#include "control/traffic/dnstap.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "control/socket/path.h"
#include "control/traffic/dnstap_format.h"
#include "control/traffic/mirror_writer.h"
#include "validator/base/util.h"

#define RETRY_INTERVAL SECOND
#define HANDSHAKE_PATIENCE (5 * SECOND)
#define LAST_WRITES SECOND
#define REPORT_INTERVAL (10 * SECOND)

enum {
    MAX_OLD_FILES = 100000,
};

struct dnstap {
    enum {
        TO_FILE,
        TO_PIPE,
        TO_SOCKET,
    } kind;
    char path[PATH_MAX];
    char identity[DNSTAP_IDENTITY_SIZE];
    uint64_t deadline; /* of the handshake, or of the pause before another try */
    bool in_trouble;   /* and the log has said so */
    uint64_t dropped_reported, next_report;
    size_t heard;
    uint8_t acceptance[DNSTAP_CONTROL_MAX];
    struct mirror_writer writer; /* paused until the stream has started */
};

static void put_control(struct dnstap *dnstap, fstrm_control_type type)
{
    uint8_t frame[DNSTAP_CONTROL_MAX];
    mirror_writer_put(&dnstap->writer, frame, dnstap_write_control(type, frame));
}

static void start_stream(struct dnstap *dnstap)
{
    put_control(dnstap, FSTRM_CONTROL_START);
    dnstap->writer.paused = false;
}

/* A file is kept, as it has been cut back to a whole frame. */
static void suffer(struct dnstap *dnstap, const char *cause)
{
    if (!dnstap->in_trouble)
        log_line("cannot write dnstap to %s: %s; trying again each second", dnstap->path, cause);
    dnstap->in_trouble = true;
    dnstap->deadline = dnstap->writer.loop->now + RETRY_INTERVAL;
    if (dnstap->kind != TO_FILE) {
        mirror_writer_detach(&dnstap->writer);
        dnstap->writer.paused = true;
    }
}

static void pump(struct dnstap *dnstap)
{
    uint64_t before = dnstap->writer.written;
    if (mirror_writer_pump(&dnstap->writer) == WRITER_FAILED) {
        suffer(dnstap, strerror(errno));
    } else if (dnstap->in_trouble && dnstap->writer.written > before) {
        log_line("dnstap is being written to %s again", dnstap->path);
        dnstap->in_trouble = false;
    }
}

/* All that a reader has to say is that it accepts. Returns NULL, or what is wrong. */
static const char *listen_to_reader(struct dnstap *dnstap)
{
    ssize_t size = read(dnstap->writer.watch.fd, dnstap->acceptance + dnstap->heard,
                        sizeof dnstap->acceptance - dnstap->heard);
    if (size < 0 && errno == EAGAIN)
        return NULL;
    if (size <= 0 || !dnstap->writer.paused)
        return "the reader has left";
    dnstap->heard += (size_t)size;
    if (dnstap->heard < DNSTAP_CONTROL_HEADER)
        return NULL;
    size_t whole = DNSTAP_CONTROL_HEADER + (size_t)load32(dnstap->acceptance + sizeof(uint32_t));
    if (dnstap->heard < whole && whole <= sizeof dnstap->acceptance)
        return NULL;
    if (dnstap->heard != whole || !dnstap_is_acceptance(dnstap->acceptance, whole))
        return "the reader does not accept dnstap";
    start_stream(dnstap);
    return NULL;
}

static void ready(struct mirror_writer *writer, uint32_t events)
{
    struct dnstap *dnstap = CONTAINER_OF(writer, struct dnstap, writer);
    const char *trouble = events & (EPOLLERR | EPOLLHUP) ? "the reader has left"
                          : events & EPOLLIN             ? listen_to_reader(dnstap)
                                                         : NULL;
    if (trouble)
        suffer(dnstap, trouble);
    else
        pump(dnstap);
}

static size_t encode(struct mirror_writer *writer, const struct copy *copy, uint8_t *out)
{
    return dnstap_write_message(copy, CONTAINER_OF(writer, struct dnstap, writer)->identity, out);
}

static int connect_to(const char *path)
{
    struct sockaddr_un address;
    control_address(&address, path);
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0 || connect(fd, (struct sockaddr *)&address, sizeof address) == 0)
        return fd;
    int cause = errno;
    close(fd);
    errno = cause;
    return -1;
}

static void find_reader(struct dnstap *dnstap)
{
    int fd = dnstap->kind == TO_SOCKET
                 ? connect_to(dnstap->path)
                 : open(dnstap->path, O_WRONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    if (fd < 0) {
        suffer(dnstap, errno == ENXIO ? "it has no reader" : strerror(errno));
        return;
    }
    mirror_writer_attach(&dnstap->writer, fd);
    dnstap->heard = 0;
    dnstap->deadline = dnstap->writer.loop->now + HANDSHAKE_PATIENCE;
    if (dnstap->kind == TO_SOCKET)
        put_control(dnstap, FSTRM_CONTROL_READY);
    else
        start_stream(dnstap);
    pump(dnstap);
}

/* Readers stop at the end of the first stream, so a file cannot be added to. */
static bool move_aside(const char *path, struct error *error)
{
    char aside[PATH_MAX + 16];
    struct stat status;
    for (unsigned i = 1; i <= MAX_OLD_FILES; i++) {
        snprintf(aside, sizeof aside, "%s.%u", path, i);
        errno = EEXIST;
        if (lstat(aside, &status) == 0)
            continue;
        if (rename(path, aside) != 0)
            break;
        log_line("the earlier dnstap file has been moved to %s", aside);
        return true;
    }
    return fail(error, "cannot move the earlier dnstap file %s aside: %m; move or remove it", path);
}

/* Returns it, with its stream started, or -1. */
static int create_file(const char *path, struct error *error)
{
    struct stat status;
    mode_t mode = lstat(path, &status) == 0 ? status.st_mode : 0;
    if (S_ISLNK(mode)) { /* we may still be root, and the directory someone else's */
        fail(error, "%s is a symbolic link; give --dnstap the file's own path", path);
        return -1;
    }
    if (S_ISREG(mode) && status.st_size > 0 && !move_aside(path, error))
        return -1;
    uint8_t frame[DNSTAP_CONTROL_MAX];
    size_t size = dnstap_write_control(FSTRM_CONTROL_START, frame);
    int fd = open(path, O_WRONLY | O_CREAT | O_APPEND | O_NOFOLLOW | O_NOCTTY | O_CLOEXEC, 0640);
    if (fd >= 0 && write(fd, frame, size) == (ssize_t)size)
        return fd;
    fail(error, "cannot write dnstap to %s: %m; choose another path with --dnstap", path);
    if (fd >= 0)
        close(fd);
    return -1;
}

static bool open_target(struct dnstap *dnstap, const char *target, struct error *error)
{
    static const char prefix[] = "unix:";
    bool has_prefix = strncmp(target, prefix, strlen(prefix)) == 0;
    snprintf(dnstap->path, sizeof dnstap->path, "%s", target + (has_prefix ? strlen(prefix) : 0));
    struct stat status;
    mode_t mode = stat(dnstap->path, &status) == 0 ? status.st_mode : 0;
    dnstap->kind = has_prefix || S_ISSOCK(mode) ? TO_SOCKET : S_ISFIFO(mode) ? TO_PIPE : TO_FILE;
    if (dnstap->kind == TO_SOCKET && !control_address(&(struct sockaddr_un){0}, dnstap->path))
        return fail(error, "the dnstap socket's path is empty or too long; choose another with "
                           "--dnstap");
    dnstap->writer.wanted = dnstap->kind == TO_SOCKET ? EPOLLIN : 0;
    dnstap->writer.paused = dnstap->kind != TO_FILE;
    if (dnstap->kind != TO_FILE) {
        find_reader(dnstap);
        return true;
    }
    int fd = create_file(dnstap->path, error);
    if (fd >= 0)
        mirror_writer_attach(&dnstap->writer, fd);
    return fd >= 0;
}

static void set_identity(struct dnstap *dnstap)
{
    const char *nsid = dnstap->writer.workers->settings->nsid;
    if (nsid)
        snprintf(dnstap->identity, sizeof dnstap->identity, "%s", nsid);
    else
        gethostname(dnstap->identity, sizeof dnstap->identity - 1);
}

struct dnstap *dnstap_new(struct loop *loop, const struct workers *workers, const char *target,
                          struct error *error)
{
    struct dnstap *dnstap = calloc(1, sizeof *dnstap);
    if (dnstap)
        dnstap->writer =
            (struct mirror_writer){loop, workers, MIRRORS - 1, UINT64_MAX, encode, ready};
    if (!dnstap || !mirror_writer_open(&dnstap->writer, NAME_ROOT)) {
        fail(error, "not enough memory for dnstap; lower --cache-size");
        free(dnstap);
        return NULL;
    }
    set_identity(dnstap);
    if (open_target(dnstap, target, error))
        return dnstap;
    mirror_writer_close(&dnstap->writer);
    free(dnstap);
    return NULL;
}

static void report_drops(struct dnstap *dnstap)
{
    uint64_t dropped = mirror_writer_dropped(&dnstap->writer);
    if (dropped == dnstap->dropped_reported)
        return;
    log_line("dnstap has dropped %" PRIu64 " message(s); check that %s takes them fast enough",
             dropped - dnstap->dropped_reported, dnstap->path);
    dnstap->dropped_reported = dropped;
    dnstap->next_report = dnstap->writer.loop->now + REPORT_INTERVAL;
}

void dnstap_tick(struct dnstap *dnstap)
{
    if (!dnstap)
        return;
    const struct mirror_writer *writer = &dnstap->writer;
    uint64_t now = writer->loop->now;
    bool is_due = now >= dnstap->deadline;
    if (!writer->paused && (is_due || dnstap->kind != TO_FILE))
        pump(dnstap);
    else if (is_due && writer->watch.fd < 0)
        find_reader(dnstap);
    else if (is_due)
        suffer(dnstap, "the reader does not answer");
    if (now >= dnstap->next_report)
        report_drops(dnstap);
}

static void end_stream(struct dnstap *dnstap, uint64_t deadline)
{
    struct mirror_writer *writer = &dnstap->writer;
    if (writer->paused)
        return;
    mirror_writer_drain(writer, deadline);
    if (writer->size > 0) /* the reader is stuck within a batch */
        return;
    writer->paused = true;
    put_control(dnstap, FSTRM_CONTROL_STOP);
    /* A reader on a socket says that it has finished. */
    if (mirror_writer_drain(writer, deadline) == WRITER_IDLE && dnstap->kind == TO_SOCKET)
        poll(&(struct pollfd){writer->watch.fd, POLLIN}, 1, LAST_WRITES / MILLISECOND);
}

void dnstap_reopen(struct dnstap *dnstap)
{
    if (!dnstap)
        return;
    set_identity(dnstap);
    struct stat ours;
    struct stat there;
    if (dnstap->kind != TO_FILE || fstat(dnstap->writer.watch.fd, &ours) != 0 ||
        (stat(dnstap->path, &there) == 0 && there.st_dev == ours.st_dev &&
         there.st_ino == ours.st_ino))
        return;
    struct error error;
    int fd = create_file(dnstap->path, &error);
    if (fd < 0) {
        log_line("dnstap goes on in the file that was moved: %s", error.text);
        return;
    }
    end_stream(dnstap, 0);
    mirror_writer_detach(&dnstap->writer);
    mirror_writer_attach(&dnstap->writer, fd);
    dnstap->writer.paused = false;
}

void dnstap_free(struct dnstap *dnstap)
{
    if (!dnstap)
        return;
    mirror_writer_seal(&dnstap->writer);
    end_stream(dnstap, clock_now() + LAST_WRITES);
    mirror_writer_close(&dnstap->writer);
    report_drops(dnstap);
    free(dnstap);
}

struct dnstap_status dnstap_status(const struct dnstap *dnstap)
{
    return dnstap ? (struct dnstap_status){dnstap->writer.written,
                                           mirror_writer_dropped(&dnstap->writer),
                                           !dnstap->writer.paused}
                  : (struct dnstap_status){0};
}
