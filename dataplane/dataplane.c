#include "dataplane/dataplane.h"

#include <rte_mempool.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/resource.h>

#include "dataplane/cache/create.h"
#include "dataplane/cache/key_history.h"
#include "dataplane/farm/health.h"
#include "dataplane/io/listen.h"
#include "dataplane/port/next_hops.h"
#include "dataplane/port/open.h"
#include "dataplane/setup/cpus.h"
#include "dataplane/worker.h"
#include "validator/base/util.h"

#define PORT_REFRESH (250 * MILLISECOND)

enum {
    PLAIN_CONNECTIONS = 1024,       /* on each worker */
    ENCRYPTED_CONNECTIONS = 131072, /* in all */
};

struct dataplane {
    struct shared shared;
    struct connections_shared streams;
    const struct settings *settings;
    struct roster roster;
    struct loop *loop;
    struct port *port;
    struct port_condition condition;
    uint64_t next_port_refresh, next_sweep;
    cpu_set_t cpus;
    unsigned usable_cpus; /* within the cgroup's quota */
    unsigned worker_count;
    struct worker *workers[MAX_WORKERS];
};

/* Each query in flight may hold a socket. */
static void raise_file_limit(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

static unsigned choose_worker_count(const struct dataplane *dataplane)
{
    const struct port *port = dataplane->port;
    size_t asked = dataplane->settings->workers;
    if (asked && port && asked > port->queue_count)
        log_line("the interface has %zu queue(s), so %zu worker(s) will serve only sockets",
                 port->queue_count, asked - port->queue_count);
    size_t usable = MIN(dataplane->usable_cpus, (unsigned)MAX_WORKERS);
    return (unsigned)(asked ?: port ? MIN(port->queue_count, usable) : usable);
}

/* The farm's sockets may take the other half of the files. */
static size_t choose_table_capacity(const struct settings *settings, unsigned workers)
{
    if (settings->tcp_max_connections > 0 || !encrypted_is_on(&settings->encrypted))
        return settings->tcp_max_connections ?: PLAIN_CONNECTIONS;
    struct rlimit limit;
    size_t files = getrlimit(RLIMIT_NOFILE, &limit) == 0 ? limit.rlim_cur : SIZE_MAX;
    size_t total = MIN(files / 2, (size_t)ENCRYPTED_CONNECTIONS);
    if (total < ENCRYPTED_CONNECTIONS)
        log_line("the limit of %zu open files leaves room for %zu connections; raise it for more",
                 files, total);
    return MAX(total / workers, (size_t)1);
}

static bool set_up_streams(struct dataplane *dataplane)
{
    struct connections_shared *streams = &dataplane->streams;
    streams->capacity = choose_table_capacity(dataplane->settings, dataplane->worker_count);
    ticket_ring_init(&streams->tickets, clock_now() / SECOND);
    if (!encrypted_is_on(&dataplane->settings->encrypted))
        return true;
    streams->handshake_limiter = limiter_new();
    return streams->handshake_limiter != NULL;
}

static bool set_up(struct dataplane *dataplane, struct error *error)
{
    struct shared *shared = &dataplane->shared;
    const struct settings *settings = dataplane->settings;
    unsigned quota = cpus_quota("");
    dataplane->usable_cpus = MIN((unsigned)CPU_COUNT(&dataplane->cpus), quota);
    if (settings->io != IO_SOCKET) {
        dataplane->port = port_open(settings, dataplane->usable_cpus, error);
        if (!dataplane->port)
            return false;
    }
    for (size_t i = 0; i < listeners_count(settings); i++)
        if (!listen_check_free(listeners_at(settings, i), error))
            return false;

    unsigned total = dataplane->worker_count = choose_worker_count(dataplane);
    shared->limiter = limiter_new();
    if (!shared->limiter || !set_up_streams(dataplane) ||
        !roster_build(&dataplane->roster, &(struct roster){0}, settings, total + 1,
                      dataplane->loop) ||
        !caches_init(&shared->caches, settings->cache_size, total + 1))
        return fail(error, "not enough memory for the cache; lower --cache-size");
    for (unsigned i = 0; i < total; i++) {
        dataplane->workers[i] = worker_new(shared, &dataplane->streams, settings,
                                           &dataplane->roster, dataplane->port, i, total, error);
        if (!dataplane->workers[i])
            return false;
    }
    return true;
}

bool dataplane_start(struct dataplane *dataplane, struct error *error)
{
    const struct port *port = dataplane->port;
    if (port)
        condition_refresh(&dataplane->condition, port, dataplane->settings->interface);
    cpu_set_t near = cpus_on_node("", port ? port->node : NO_NODE, &dataplane->cpus);
    for (unsigned i = 0; i < dataplane->worker_count; i++)
        if (!worker_start(dataplane->workers[i], cpus_pick(&dataplane->cpus, &near, i), error))
            return false;
    return true;
}

struct dataplane *dataplane_new(const struct settings *settings, struct loop *loop,
                                struct error *error)
{
    /* This stands unless something more exact replaces it. */
    fail(error, "out of memory or file descriptors; raise the limits, or lower --workers");
    struct dataplane *dataplane = calloc(1, sizeof *dataplane);
    if (!dataplane)
        return NULL;
    dataplane->settings = settings;
    dataplane->loop = loop;
    dataplane->shared.started = clock_now();
    raise_file_limit();
    if (sched_getaffinity(0, sizeof dataplane->cpus, &dataplane->cpus) == 0 &&
        set_up(dataplane, error))
        return dataplane;
    dataplane_free(dataplane);
    return NULL;
}

void dataplane_free(struct dataplane *dataplane)
{
    if (!dataplane)
        return;
    for (unsigned i = 0; i < dataplane->worker_count; i++)
        worker_stop(dataplane->workers[i]);
    for (unsigned i = 0; i < dataplane->worker_count; i++)
        worker_free(dataplane->workers[i]);
    port_close(dataplane->port);
    caches_free(&dataplane->shared.caches);
    limiter_free(dataplane->shared.limiter);
    limiter_free(dataplane->streams.handshake_limiter);
    roster_release(&dataplane->roster, &(struct roster){0});
    free(dataplane);
}

struct reader *dataplane_reader(const struct dataplane *dataplane)
{
    return reclaimer_reader(dataplane->shared.caches.reclaimer, dataplane->worker_count);
}

void dataplane_tick(struct dataplane *dataplane)
{
    uint64_t now = clock_now();
    if (dataplane->port && now >= dataplane->next_port_refresh) {
        condition_refresh(&dataplane->condition, dataplane->port, dataplane->settings->interface);
        next_hops_refresh(dataplane->port, &dataplane->settings->upstream,
                          dataplane_reader(dataplane));
        dataplane->next_port_refresh = now + PORT_REFRESH;
    }
    ticket_ring_tick(&dataplane->streams.tickets, now / SECOND);
    health_tick(&dataplane->roster, dataplane->settings);
    key_history_collect(dataplane->shared.caches.key_history);
    if (now >= dataplane->next_sweep) { /* a busy loop comes here far more often */
        flush_sweep(&dataplane->shared.caches, dataplane_reader(dataplane));
        dataplane->next_sweep = clock_now() + DATAPLANE_TICK / 2;
    }
    reader_quiesce_offline(dataplane_reader(dataplane));
    reclaimer_advance(dataplane->shared.caches.reclaimer);
}

void dataplane_set_draining(struct dataplane *dataplane, bool draining)
{
    dataplane->streams.draining = draining;
}

static size_t buffers_in_use(const struct port *port)
{
    size_t total = 0;
    for (size_t i = 0; port && i < port->queue_count; i++)
        total += rte_mempool_in_use_count(port->queues[i].pool);
    return total;
}

struct dataplane_status dataplane_status(const struct dataplane *dataplane)
{
    return (struct dataplane_status){
        .workers = dataplane->worker_count,
        .port_queues = dataplane->port ? (unsigned)dataplane->port->queue_count : 0,
        .port_driver = dataplane->port ? dataplane->port->driver : NULL,
        .packet_buffers = buffers_in_use(dataplane->port),
        .uptime = (clock_now() - dataplane->shared.started) / SECOND,
        .answers = cache_usage(dataplane->shared.caches.answers.table),
        .links = cache_usage(dataplane->shared.caches.links.table),
        .spans = caches_span_usage(&dataplane->shared.caches),
        .failures = cache_usage(dataplane->shared.caches.failures.table),
    };
}

const struct port_condition *dataplane_port_condition(const struct dataplane *dataplane)
{
    return &dataplane->condition;
}

const struct counters *dataplane_counters(const struct dataplane *dataplane, unsigned worker)
{
    return worker_counters(dataplane->workers[worker]);
}

struct observer *dataplane_observer(const struct dataplane *dataplane, unsigned worker)
{
    return worker_observer(dataplane->workers[worker]);
}

const struct roster *dataplane_roster(const struct dataplane *dataplane)
{
    return &dataplane->roster;
}

uint64_t dataplane_started(const struct dataplane *dataplane)
{
    return dataplane->shared.started;
}

const struct caches *dataplane_caches(const struct dataplane *dataplane)
{
    return &dataplane->shared.caches;
}

void dataplane_on_workers(struct dataplane *dataplane,
                          void (*run)(struct engine *engine, void *context), void *context)
{
    struct worker_call call = {run, context};
    sem_init(&call.done, 0, 0);
    for (unsigned i = 0; i < dataplane->worker_count; i++)
        worker_post(dataplane->workers[i], &call);
    for (unsigned left = dataplane->worker_count; left > 0;)
        left -= sem_wait(&call.done) == 0;
    sem_destroy(&call.done);
}

struct change {
    const struct dataplane *dataplane;
    const struct flush_scope *outdated;
};

static void take_change(struct engine *engine, void *context)
{
    const struct change *change = context;
    engine_reconfigure(engine, change->dataplane->settings, &change->dataplane->roster,
                       change->outdated);
}

/* A validation in progress may rest on what is to go. What a worker stores is therefore hidden
 * too, until it has started those again. */
struct flush_result dataplane_flush(struct dataplane *dataplane, const struct flush_scope *scope)
{
    flush_begin(&dataplane->shared.caches, scope);
    dataplane_on_workers(dataplane, take_change, &(struct change){dataplane, scope});
    return flush_finish(&dataplane->shared.caches, dataplane_reader(dataplane), scope);
}

bool dataplane_reconfigure(struct dataplane *dataplane, const struct settings *settings,
                           const struct flush_scope *outdated,
                           void (*before_release)(void *context), void *context)
{
    struct roster old = dataplane->roster;
    struct roster fresh;
    if (!roster_build(&fresh, &old, settings, dataplane->worker_count + 1, dataplane->loop))
        return false;
    dataplane->roster = fresh;
    dataplane->settings = settings;
    dataplane->next_port_refresh = 0;
    dataplane_flush(dataplane, outdated);
    before_release(context);
    roster_release(&old, &fresh);
    return true;
}
