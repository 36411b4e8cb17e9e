#include "dataplane/worker.h"

#include <pthread.h>
#include <rte_lcore.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/prctl.h>

#include "dataplane/io/tcp.h"
#include "dataplane/io/udp.h"
#include "dataplane/port/inbox.h"
#include "dataplane/port/server.h"
#include "validator/base/util.h"

/* Microseconds. */
#define LONGEST_SLEEP (250 * MILLISECOND) /* idle connections are closed at least this often */
#define SPIN_BEFORE_SLEEP 20              /* after the last frame */
#define SHORTEST_NAP 20                   /* for a port that cannot wake us */
#define LONGEST_NAP MILLISECOND
#define STOP_PATIENCE SECOND /* for the replies that connections still await */
#define SOCKET_INTERVAL 100  /* how often sockets are looked at while the port is busy */
#define EVENT_SLICE 100      /* how long a turn spends on events before it looks at clients again */

struct worker {
    struct engine engine;
    struct udp_server *udp;
    struct connection_table *connections;
    struct tcp_server *tcp;
    struct watch doorbell;
    struct worker_call *_Atomic call; /* if the doorbell rings without one, it is to stop */
    bool started, stopping;
    bool behind; /* the last turn left events */
    pthread_t thread;

    uint64_t last_frame, last_event, last_wait;
    size_t wakeup_count; /* queues that have a descriptor to sleep on: all, or none */
    int wakeups[PORT_MAX_QUEUES];
    struct port_upstream upstream; /* if it has a queue */
    size_t server_count;
    struct port_server servers[];
};

/* How long the port allows us to sleep. */
static uint64_t port_slack(const struct worker *worker)
{
    uint64_t now = worker->engine.context.loop.now;
    if (worker->server_count == 0)
        return LONGEST_SLEEP;
    if (worker->engine.context.settings->spin || now - worker->last_frame < SPIN_BEFORE_SLEEP)
        return 0;
    if (worker->wakeup_count > 0)
        return LONGEST_SLEEP;
    uint64_t idle = now - MAX(worker->last_frame, worker->last_event);
    return MIN(MAX(idle / 8, SHORTEST_NAP), LONGEST_NAP);
}

static void wait_for_work(struct worker *worker, uint64_t slack)
{
    struct engine *engine = &worker->engine;
    uint64_t timeout = MIN(slack, port_slack(worker));
    uint64_t stream_nap = connections_end_turn(worker->connections);
    uint64_t nap = udp_server_end_turn(worker->udp) ?: stream_nap;
    if (nap > 0 && timeout > 0 && worker->server_count == 0) {
        clock_nap(MIN(nap, timeout));
        timeout = 0;
    }
    bool port_is_busy = timeout == 0 && worker->server_count > 0;
    if (port_is_busy && engine->context.loop.now - worker->last_wait < SOCKET_INTERVAL)
        return;
    worker->last_wait = engine->context.loop.now;
    struct inbox *inbox = timeout > 0 ? worker->upstream.inbox : NULL;
    if (inbox && !inbox_before_sleep(inbox))
        timeout = 0;
    if (timeout > 0)
        reader_offline(engine->context.reader);
    if (loop_wait(&engine->context.loop, timeout, worker->wakeups, worker->wakeup_count))
        worker->last_event = clock_now();
    if (timeout > 0)
        reader_online(engine->context.reader);
    if (inbox)
        inbox_after_sleep(inbox);
}

/* A flood of the farm's replies is taken in slices, with clients served in between. So that a flood
 * of queries cannot starve those replies, a slice is at least twice the time that clients took. */
static void run_events(struct worker *worker)
{
    struct loop *loop = &worker->engine.context.loop;
    if (worker->behind)
        udp_server_poll(worker->udp);
    uint64_t now = loop->event_count > 1 ? clock_now() : loop->now;
    loop_dispatch_until(loop, now + MAX((uint64_t)EVENT_SLICE, 2 * (now - loop->now)));
    worker->behind = loop_is_behind(loop);
}

/* Returns how long the worker may sleep. */
static uint64_t turn(struct worker *worker)
{
    struct engine *engine = &worker->engine;
    engine_read_clock(engine);
    size_t frames = worker->server_count > 0 ? port_upstream_poll(&worker->upstream) : 0;
    for (size_t i = 0; i < worker->server_count; i++)
        frames += port_server_poll(&worker->servers[i]);
    if (frames > 0)
        worker->last_frame = engine->context.loop.now;
    run_events(worker);
    engine_run_crypto(engine);

    udp_server_flush(worker->udp);
    connections_flush(worker->connections);
    uint64_t slack = engine_end_turn(engine); /* may ask the farm through the port */
    for (size_t i = 0; i < worker->server_count; i++)
        tx_batch_flush(&worker->servers[i].tx);
    reader_quiesce(engine->context.reader);
    uint64_t stream_slack = connections_slack(worker->connections);
    return worker->behind ? 0 : MIN(slack, stream_slack);
}

/* Returns once its connections have closed, or have had their time. */
static void wind_down(struct worker *worker)
{
    const struct loop *loop = &worker->engine.context.loop;
    tcp_server_free(worker->tcp);
    worker->tcp = NULL;
    connections_stop(worker->connections);
    uint64_t deadline = loop->now + STOP_PATIENCE;
    for (uint64_t slack = 0; connections_count(worker->connections) > 0 && loop->now < deadline;
         slack = turn(worker))
        wait_for_work(worker, MIN(slack, deadline - loop->now));
}

static void *run(void *argument)
{
    struct worker *worker = argument;
    pthread_setname_np(pthread_self(), "sigward-worker");
    prctl(PR_SET_TIMERSLACK, 1000UL); /* nanoseconds; the default would triple a short nap */
    if (worker->server_count > 0)
        rte_thread_register(); /* gives it a cache of packet buffers; it works without */
    reader_online(worker->engine.context.reader);
    for (uint64_t slack = turn(worker); !worker->stopping; slack = turn(worker))
        wait_for_work(worker, slack);
    wind_down(worker);
    reader_offline(worker->engine.context.reader);
    return NULL;
}

static void doorbell_rung(struct watch *watch, uint32_t events)
{
    (void)events;
    struct worker *worker = CONTAINER_OF(watch, struct worker, doorbell);
    eventfd_t rings;
    if (eventfd_read(watch->fd, &rings) != 0)
        return;
    struct worker_call *call = atomic_exchange(&worker->call, NULL);
    worker->stopping = !call;
    if (call) {
        call->run(&worker->engine, call->context);
        sem_post(&call->done);
    }
}

void worker_post(struct worker *worker, struct worker_call *call)
{
    if (worker->started) {
        worker->call = call;
        eventfd_write(worker->doorbell.fd, 1);
    } else {
        call->run(&worker->engine, call->context);
        sem_post(&call->done);
    }
}

static bool take_queues(struct worker *worker, const struct port *port, unsigned first,
                        unsigned step)
{
    if (!port || first >= port->queue_count)
        return true;
    for (size_t queue = first; queue < port->queue_count; queue += step) {
        if (!port_server_init(&worker->servers[worker->server_count++], &worker->engine,
                              &worker->upstream, port, queue))
            return false;
        if (port->queues[queue].fd >= 0)
            worker->wakeups[worker->wakeup_count++] = port->queues[queue].fd;
    }
    return port_upstream_init(&worker->upstream, &worker->engine.context, &worker->engine.farm,
                              port, &worker->servers[0].tx, first);
}

struct worker *worker_new(const struct shared *shared, const struct connections_shared *streams,
                          const struct settings *settings, const struct roster *roster,
                          const struct port *port, unsigned index, unsigned total,
                          struct error *error)
{
    size_t servers = port ? howmany(port->queue_count, total) : 0;
    struct worker *worker = calloc(1, sizeof *worker + servers * sizeof(struct port_server));
    if (!worker)
        return NULL;
    struct engine *engine = &worker->engine;
    worker->doorbell =
        (struct watch){.fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK), .ready = doorbell_rung};
    if (engine_init(engine, shared, index, settings, roster) &&
        loop_watch(&engine->context.loop, &worker->doorbell, EPOLLIN) &&
        take_queues(worker, port, index, total))
        worker->udp = udp_server_new(engine, error);
    if (worker->udp)
        worker->connections = connections_new(engine, streams);
    if (worker->connections)
        worker->tcp = tcp_server_new(&engine->context.loop, settings, worker->connections, error);
    if (worker->tcp)
        return worker;
    worker_free(worker);
    return NULL;
}

bool worker_start(struct worker *worker, int cpu, struct error *error)
{
    cpu_set_t cpus;
    CPU_ZERO(&cpus);
    CPU_SET(cpu, &cpus);
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setaffinity_np(&attributes, sizeof cpus, &cpus);
    int cause = pthread_create(&worker->thread, &attributes, run, worker);
    pthread_attr_destroy(&attributes);
    worker->started = cause == 0;
    return worker->started ||
           fail(error, "cannot start a worker: %s; lower --workers", strerror(cause));
}

void worker_stop(struct worker *worker)
{
    if (worker && worker->started)
        eventfd_write(worker->doorbell.fd, 1);
}

void worker_free(struct worker *worker)
{
    if (!worker)
        return;
    worker_stop(worker);
    if (worker->started)
        pthread_join(worker->thread, NULL);
    udp_server_free(worker->udp);
    tcp_server_free(worker->tcp);
    connections_free(worker->connections);
    loop_unwatch(&worker->engine.context.loop, &worker->doorbell);
    engine_close(&worker->engine);
    port_upstream_close(&worker->upstream);
    free(worker);
}

const struct counters *worker_counters(const struct worker *worker)
{
    return &worker->engine.context.loop.counters;
}

struct observer *worker_observer(const struct worker *worker)
{
    return worker->engine.context.observer;
}
