#include "dataplane/worker.h"

#include <pthread.h>
#include <rte_lcore.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/prctl.h>

#include "dataplane/io/tcp.h"
#include "dataplane/io/udp.h"
#include "dataplane/port/inbox.h"
#include "dataplane/port/uplink.h"
#include "validator/base/util.h"

/* Microseconds. */
#define LONGEST_SLEEP (250 * MILLISECOND) /* idle connections are closed at least this often */
#define SPIN_BEFORE_SLEEP 20              /* after the last frame */
#define SHORTEST_NAP 20                   /* for a port that cannot wake us */
#define LONGEST_NAP MILLISECOND
#define SOCKET_INTERVAL 100 /* how often sockets are looked at while the port is busy */

struct worker {
    struct engine engine;
    struct udp_server *udp;
    struct tcp_server *tcp;
    struct watch bell;
    struct worker_call *_Atomic call; /* if the bell rings without one, it is to stop */
    bool started, stopping;
    pthread_t thread;

    uint64_t last_frame, last_event, last_wait;
    size_t wakeup_count; /* lanes that have a descriptor to sleep on: all, or none */
    int wakeups[PORT_MAX_QUEUES];
    struct uplink uplink; /* if it has a lane */
    size_t lane_count;
    struct lane lanes[];
};

/* How long the port allows us to sleep. */
static uint64_t port_slack(const struct worker *worker)
{
    uint64_t now = worker->engine.loop.now;
    if (worker->lane_count == 0)
        return LONGEST_SLEEP;
    if (worker->engine.settings->spin || now - worker->last_frame < SPIN_BEFORE_SLEEP)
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
    bool port_is_busy = timeout == 0 && worker->lane_count > 0;
    if (port_is_busy && engine->loop.now - worker->last_wait < SOCKET_INTERVAL)
        return;
    worker->last_wait = engine->loop.now;
    struct inbox *inbox = timeout > 0 ? worker->uplink.inbox : NULL;
    if (inbox && !inbox_before_sleep(inbox))
        timeout = 0;
    if (timeout > 0)
        reader_offline(engine->reader);
    if (loop_wait(&engine->loop, timeout, worker->wakeups, worker->wakeup_count))
        worker->last_event = clock_now();
    if (timeout > 0)
        reader_online(engine->reader);
    if (inbox)
        inbox_after_sleep(inbox);
}

/* Returns how long the worker may sleep. */
static uint64_t turn(struct worker *worker)
{
    struct engine *engine = &worker->engine;
    engine_read_clock(engine);
    size_t frames = worker->lane_count > 0 ? uplink_poll(&worker->uplink) : 0;
    for (size_t i = 0; i < worker->lane_count; i++)
        frames += lane_poll(&worker->lanes[i]);
    if (frames > 0)
        worker->last_frame = engine->loop.now;
    loop_dispatch(&engine->loop);
    engine_run_crypto(engine);

    udp_server_flush(worker->udp);
    bool tcp_is_behind = tcp_server_flush(worker->tcp);
    for (size_t i = 0; i < worker->lane_count; i++)
        lane_flush(&worker->lanes[i]);
    uint64_t slack = engine_end_turn(engine);
    reader_quiesce(engine->reader);
    return tcp_is_behind ? 0 : slack;
}

static void *run(void *argument)
{
    struct worker *worker = argument;
    pthread_setname_np(pthread_self(), "sigward-worker");
    prctl(PR_SET_TIMERSLACK, 1000UL); /* nanoseconds; the default would triple a short nap */
    if (worker->lane_count > 0)
        rte_thread_register(); /* gives it a cache of packet buffers; it works without */
    reader_online(worker->engine.reader);
    for (uint64_t slack = turn(worker); !worker->stopping; slack = turn(worker))
        wait_for_work(worker, slack);
    reader_offline(worker->engine.reader);
    return NULL;
}

static void bell_rung(struct watch *watch, uint32_t events)
{
    (void)events;
    struct worker *worker = CONTAINER_OF(watch, struct worker, bell);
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
        eventfd_write(worker->bell.fd, 1);
    } else {
        call->run(&worker->engine, call->context);
        sem_post(&call->done);
    }
}

static bool take_lanes(struct worker *worker, const struct port *port, unsigned first,
                       unsigned step)
{
    if (!port || first >= port->queue_count)
        return true;
    for (size_t queue = first; queue < port->queue_count; queue += step) {
        if (!lane_init(&worker->lanes[worker->lane_count++], &worker->engine, &worker->uplink, port,
                       queue))
            return false;
        if (port->queues[queue].fd >= 0)
            worker->wakeups[worker->wakeup_count++] = port->queues[queue].fd;
    }
    return uplink_init(&worker->uplink, &worker->lanes[0], first,
                       MIN(step, (unsigned)port->queue_count));
}

struct worker *worker_new(const struct shared *shared, const struct settings *settings,
                          const struct roster *roster, const struct port *port, unsigned index,
                          unsigned total, struct error *error)
{
    size_t lanes = port ? howmany(port->queue_count, total) : 0;
    struct worker *worker = calloc(1, sizeof *worker + lanes * sizeof(struct lane));
    if (!worker)
        return NULL;
    struct engine *engine = &worker->engine;
    worker->bell = (struct watch){.fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK), .ready = bell_rung};
    if (engine_init(engine, shared, index, settings, roster) &&
        loop_watch(&engine->loop, &worker->bell, EPOLLIN) && take_lanes(worker, port, index, total))
        worker->udp = udp_server_new(engine, error);
    if (worker->udp)
        worker->tcp = tcp_server_new(engine, error);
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

void worker_free(struct worker *worker)
{
    if (!worker)
        return;
    if (worker->started) {
        eventfd_write(worker->bell.fd, 1);
        pthread_join(worker->thread, NULL);
    }
    udp_server_free(worker->udp);
    tcp_server_free(worker->tcp);
    loop_unwatch(&worker->engine.loop, &worker->bell);
    engine_close(&worker->engine);
    uplink_close(&worker->uplink);
    free(worker);
}

const struct counters *worker_counters(const struct worker *worker)
{
    return &worker->engine.loop.counters;
}

struct observer *worker_observer(const struct worker *worker)
{
    return worker->engine.observer;
}
