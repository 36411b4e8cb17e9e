#include "control/traffic/mirror_writer.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include "validator/base/util.h"

#define LONGEST_PUMP (8 * MILLISECOND)

static struct observer *observer_of(const struct spool *spool, unsigned worker)
{
    return dataplane_observer(spool->daemon->dataplane, worker);
}

static struct ring *ring_of(const struct spool *spool, unsigned worker)
{
    return observer_mirror(observer_of(spool, worker), spool->mirror);
}

static uint64_t count_refused(const struct spool *spool)
{
    uint64_t total = 0;
    for (unsigned i = 0; i < spool->workers; i++)
        total += ring_of(spool, i)->refused;
    return total;
}

/* Returns how many there were. The mirror is sealed, so this ends. */
static uint64_t discard_copies(const struct spool *spool)
{
    uint64_t total = 0;
    for (unsigned i = 0; i < spool->workers; i++)
        for (struct ring *ring = ring_of(spool, i); ring_peek(ring); total++)
            ring_pop(ring);
    return total;
}

bool spool_open(struct spool *spool, struct name suffix)
{
    spool->watch.fd = -1;
    spool->workers = dataplane_status(spool->daemon->dataplane).workers;
    spool->filter = mirror_filter(suffix);
    spool->refused_before = count_refused(spool);
    discard_copies(spool);
    for (unsigned i = 0; i < spool->workers; i++) {
        if (!observer_set_mirror(observer_of(spool, i), spool->mirror, spool->filter)) {
            spool_seal(spool);
            return false;
        }
    }
    return true;
}

void spool_seal(struct spool *spool)
{
    for (unsigned i = 0; i < spool->workers; i++)
        observer_set_mirror(observer_of(spool, i), spool->mirror, 0);
}

void spool_close(struct spool *spool)
{
    spool_seal(spool);
    spool_detach(spool);
    uint64_t unwritten = discard_copies(spool);
    if (spool->written < spool->limit)
        spool->lost += unwritten;
}

uint64_t spool_dropped(const struct spool *spool)
{
    return spool->lost + count_refused(spool) - spool->refused_before;
}

static void watch_ready(struct watch *watch, uint32_t events)
{
    struct spool *spool = CONTAINER_OF(watch, struct spool, watch);
    spool->ready(spool, events);
}

void spool_attach(struct spool *spool, int fd)
{
    struct stat status;
    spool->is_file = fstat(fd, &status) == 0 && S_ISREG(status.st_mode);
    spool->old_flags = fcntl(fd, F_GETFL);
    fcntl(fd, F_SETFL, spool->old_flags | O_NONBLOCK);
    spool->watch = (struct watch){.fd = fd, .ready = watch_ready};
    spool->is_watched = loop_watch(&spool->daemon->loop, &spool->watch, spool->wanted);
}

static void end_batch(struct spool *spool)
{
    *(spool->sent == spool->size ? &spool->written : &spool->lost) += spool->messages;
    spool->size = spool->sent = spool->messages = 0;
}

static enum spool_state write_batch(struct spool *spool)
{
    int fd = spool->watch.fd;
    while (spool->sent < spool->size) {
        ssize_t size = write(fd, spool->batch + spool->sent, spool->size - spool->sent);
        if (size < 0 && errno == EAGAIN)
            return SPOOL_BUSY;
        if (size <= 0) {
            int cause = errno;
            if (spool->is_file && ftruncate(fd, lseek(fd, -(off_t)spool->sent, SEEK_CUR)) != 0)
                log_line("cannot cut a file back to its last whole message: %m");
            end_batch(spool);
            errno = cause;
            return SPOOL_FAILED;
        }
        spool->sent += (size_t)size;
    }
    end_batch(spool);
    return SPOOL_IDLE;
}

void spool_detach(struct spool *spool)
{
    int fd = spool->watch.fd;
    if (fd < 0)
        return;
    int capacity = spool->sent > 0 ? fcntl(fd, F_GETPIPE_SZ) : -1;
    if (capacity > 0 && fcntl(fd, F_SETPIPE_SZ, capacity + (int)sizeof spool->batch) > 0)
        write_batch(spool);
    end_batch(spool);
    /* A client may have the same open file, which then outlasts our descriptor. */
    fcntl(fd, F_SETFL, spool->old_flags);
    if (spool->is_watched)
        epoll_ctl(spool->daemon->loop.epoll, EPOLL_CTL_DEL, fd, NULL);
    loop_unwatch(&spool->daemon->loop, &spool->watch);
}

void spool_put(struct spool *spool, const void *bytes, size_t size)
{
    memcpy(spool->batch + spool->size, bytes, size);
    spool->size += size;
}

static void fill_batch(struct spool *spool)
{
    const struct copy *heads[MAX_WORKERS] = {0};
    for (unsigned i = 0; i < spool->workers; i++)
        heads[i] = ring_peek(ring_of(spool, i));
    while (spool->size < SPOOL_BATCH && spool->written + spool->messages < spool->limit) {
        unsigned oldest = 0;
        for (unsigned i = 1; i < spool->workers; i++)
            if (heads[i] && (!heads[oldest] || heads[i]->time < heads[oldest]->time))
                oldest = i;
        if (!heads[oldest])
            return;
        if (heads[oldest]->filter == spool->filter) {
            spool->size += spool->encode(spool, heads[oldest], spool->batch + spool->size);
            spool->messages++;
        }
        ring_pop(ring_of(spool, oldest));
        heads[oldest] = ring_peek(ring_of(spool, oldest));
    }
}

static enum spool_state pump(struct spool *spool)
{
    for (uint64_t start = clock_now(); clock_now() - start < LONGEST_PUMP;) {
        bool is_fresh = spool->size == 0;
        if (is_fresh && !spool->paused)
            fill_batch(spool);
        bool is_last = is_fresh && spool->size < SPOOL_BATCH; /* a trickle can wait for a tick */
        enum spool_state state = write_batch(spool);
        if (state != SPOOL_IDLE || is_last)
            return state;
    }
    return SPOOL_BUSY;
}

enum spool_state spool_pump(struct spool *spool)
{
    enum spool_state state = pump(spool);
    int cause = errno;
    if (spool->is_watched)
        loop_rewatch(&spool->daemon->loop, &spool->watch,
                     spool->wanted | (state == SPOOL_BUSY ? EPOLLOUT : 0));
    errno = cause;
    return state;
}

enum spool_state spool_drain(struct spool *spool, uint64_t deadline)
{
    enum spool_state state;
    while ((state = pump(spool)) == SPOOL_BUSY && clock_now() < deadline)
        poll(&(struct pollfd){spool->watch.fd, POLLOUT}, 1, 10);
    return state;
}
