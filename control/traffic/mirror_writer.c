#include "control/traffic/mirror_writer.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include "validator/base/util.h"

#define LONGEST_PUMP (8 * MILLISECOND)

static struct observer *observer_of(const struct mirror_writer *writer, unsigned worker)
{
    return dataplane_observer(writer->workers->dataplane, worker);
}

static struct ring *ring_of(const struct mirror_writer *writer, unsigned worker)
{
    return observer_mirror(observer_of(writer, worker), writer->mirror);
}

static uint64_t count_refused(const struct mirror_writer *writer)
{
    uint64_t total = 0;
    for (unsigned i = 0; i < writer->worker_count; i++)
        total += ring_of(writer, i)->refused;
    return total;
}

/* Returns how many there were. The mirror is sealed, so this ends. */
static uint64_t discard_copies(const struct mirror_writer *writer)
{
    uint64_t total = 0;
    for (unsigned i = 0; i < writer->worker_count; i++)
        for (struct ring *ring = ring_of(writer, i); ring_peek(ring); total++)
            ring_pop(ring);
    return total;
}

bool mirror_writer_open(struct mirror_writer *writer, struct name suffix)
{
    writer->watch.fd = -1;
    writer->worker_count = dataplane_status(writer->workers->dataplane).workers;
    writer->selection = mirror_selection(suffix);
    writer->refused_before = count_refused(writer);
    discard_copies(writer);
    for (unsigned i = 0; i < writer->worker_count; i++) {
        if (!observer_set_mirror(observer_of(writer, i), writer->mirror, writer->selection)) {
            mirror_writer_seal(writer);
            return false;
        }
    }
    return true;
}

void mirror_writer_seal(struct mirror_writer *writer)
{
    for (unsigned i = 0; i < writer->worker_count; i++)
        observer_set_mirror(observer_of(writer, i), writer->mirror, 0);
}

void mirror_writer_close(struct mirror_writer *writer)
{
    mirror_writer_seal(writer);
    mirror_writer_detach(writer);
    uint64_t unwritten = discard_copies(writer);
    if (writer->written < writer->limit)
        writer->lost += unwritten;
}

uint64_t mirror_writer_dropped(const struct mirror_writer *writer)
{
    return writer->lost + count_refused(writer) - writer->refused_before;
}

static void watch_ready(struct watch *watch, uint32_t events)
{
    struct mirror_writer *writer = CONTAINER_OF(watch, struct mirror_writer, watch);
    writer->ready(writer, events);
}

void mirror_writer_attach(struct mirror_writer *writer, int fd)
{
    struct stat status;
    writer->is_file = fstat(fd, &status) == 0 && S_ISREG(status.st_mode);
    writer->old_flags = fcntl(fd, F_GETFL);
    fcntl(fd, F_SETFL, writer->old_flags | O_NONBLOCK);
    writer->watch = (struct watch){.fd = fd, .ready = watch_ready};
    writer->is_watched = loop_watch(writer->loop, &writer->watch, writer->wanted);
}

static void end_batch(struct mirror_writer *writer)
{
    *(writer->sent == writer->size ? &writer->written : &writer->lost) += writer->messages;
    writer->size = writer->sent = writer->messages = 0;
}

static enum mirror_writer_state write_batch(struct mirror_writer *writer)
{
    int fd = writer->watch.fd;
    while (writer->sent < writer->size) {
        ssize_t size = write(fd, writer->batch + writer->sent, writer->size - writer->sent);
        if (size < 0 && errno == EAGAIN)
            return WRITER_BUSY;
        if (size <= 0) {
            int cause = errno;
            if (writer->is_file && ftruncate(fd, lseek(fd, -(off_t)writer->sent, SEEK_CUR)) != 0)
                log_line("cannot cut a file back to its last whole message: %m");
            end_batch(writer);
            errno = cause;
            return WRITER_FAILED;
        }
        writer->sent += (size_t)size;
    }
    end_batch(writer);
    return WRITER_IDLE;
}

void mirror_writer_detach(struct mirror_writer *writer)
{
    int fd = writer->watch.fd;
    if (fd < 0)
        return;
    int capacity = writer->sent > 0 ? fcntl(fd, F_GETPIPE_SZ) : -1;
    if (capacity > 0 && fcntl(fd, F_SETPIPE_SZ, capacity + (int)sizeof writer->batch) > 0)
        write_batch(writer);
    end_batch(writer);
    /* A client may have the same open file, which then outlasts our descriptor. */
    fcntl(fd, F_SETFL, writer->old_flags);
    if (writer->is_watched)
        epoll_ctl(writer->loop->epoll, EPOLL_CTL_DEL, fd, NULL);
    loop_unwatch(writer->loop, &writer->watch);
}

void mirror_writer_put(struct mirror_writer *writer, const void *bytes, size_t size)
{
    memcpy(writer->batch + writer->size, bytes, size);
    writer->size += size;
}

static void fill_batch(struct mirror_writer *writer)
{
    const struct copy *heads[MAX_WORKERS] = {0};
    for (unsigned i = 0; i < writer->worker_count; i++)
        heads[i] = ring_peek(ring_of(writer, i));
    while (writer->size < WRITER_BATCH && writer->written + writer->messages < writer->limit) {
        unsigned oldest = 0;
        for (unsigned i = 1; i < writer->worker_count; i++)
            if (heads[i] && (!heads[oldest] || heads[i]->time < heads[oldest]->time))
                oldest = i;
        if (!heads[oldest])
            return;
        if (heads[oldest]->selection == writer->selection) {
            writer->size += writer->encode(writer, heads[oldest], writer->batch + writer->size);
            writer->messages++;
        }
        ring_pop(ring_of(writer, oldest));
        heads[oldest] = ring_peek(ring_of(writer, oldest));
    }
}

static enum mirror_writer_state pump(struct mirror_writer *writer)
{
    for (uint64_t start = clock_now(); clock_now() - start < LONGEST_PUMP;) {
        bool is_fresh = writer->size == 0;
        if (is_fresh && !writer->paused)
            fill_batch(writer);
        bool is_last = is_fresh && writer->size < WRITER_BATCH; /* a trickle can wait for a tick */
        enum mirror_writer_state state = write_batch(writer);
        if (state != WRITER_IDLE || is_last)
            return state;
    }
    return WRITER_BUSY;
}

enum mirror_writer_state mirror_writer_pump(struct mirror_writer *writer)
{
    enum mirror_writer_state state = pump(writer);
    int cause = errno;
    if (writer->is_watched)
        loop_rewatch(writer->loop, &writer->watch,
                     writer->wanted | (state == WRITER_BUSY ? EPOLLOUT : 0));
    errno = cause;
    return state;
}

enum mirror_writer_state mirror_writer_drain(struct mirror_writer *writer, uint64_t deadline)
{
    enum mirror_writer_state state;
    while ((state = pump(writer)) == WRITER_BUSY && clock_now() < deadline)
        poll(&(struct pollfd){writer->watch.fd, POLLOUT}, 1, 10);
    return state;
}
