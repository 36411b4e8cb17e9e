/* /metrics and /healthz by HTTP. libmicrohttpd has no thread here: the control loop runs it. */
#include <microhttpd.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "control/metrics/exposition.h"
#include "control/metrics/health.h"
#include "validator/base/util.h"

enum {
    MAX_VISITORS = 64, /* the one that has gone longest without a request makes way */
    IDLE_SECONDS = 30,
};

struct visitor {
    int fd;
    uint64_t last_request; /* or its arrival, in events; 0 for a free place */
};

struct metrics {
    struct daemon *daemon;
    struct MHD_Daemon *http;
    struct watch watch;
    uint64_t events;
    struct visitor visitors[MAX_VISITORS];
};

static int fd_of(struct MHD_Connection *connection)
{
    return MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
}

/* Does nothing for one that has made way. */
static void stamp(struct metrics *metrics, struct MHD_Connection *connection, uint64_t event)
{
    int fd = fd_of(connection);
    for (size_t i = 0; i < MAX_VISITORS; i++)
        if (metrics->visitors[i].last_request && metrics->visitors[i].fd == fd)
            metrics->visitors[i].last_request = event;
}

/* At its own limit the library stops accepting, so clients that hang would shut out the rest. */
static void connection_changed(void *context, struct MHD_Connection *connection, void **unused,
                               enum MHD_ConnectionNotificationCode change)
{
    (void)unused;
    struct metrics *metrics = context;
    if (change == MHD_CONNECTION_NOTIFY_CLOSED) {
        stamp(metrics, connection, 0);
        return;
    }
    struct visitor *oldest = &metrics->visitors[0];
    for (size_t i = 1; i < MAX_VISITORS; i++)
        if (metrics->visitors[i].last_request < oldest->last_request)
            oldest = &metrics->visitors[i];
    if (oldest->last_request)
        shutdown(oldest->fd, SHUT_RDWR);
    *oldest = (struct visitor){fd_of(connection), ++metrics->events};
}

/* Returns the status. */
static unsigned write_body(FILE *out, const struct daemon *daemon, const char *method,
                           const char *url)
{
    if (strcmp(method, MHD_HTTP_METHOD_GET) != 0 && strcmp(method, MHD_HTTP_METHOD_HEAD) != 0) {
        fputs("that method is not allowed; use GET\n", out);
        return MHD_HTTP_METHOD_NOT_ALLOWED;
    }
    if (strcmp(url, "/metrics") == 0) {
        exposition_write(out, daemon);
        return MHD_HTTP_OK;
    }
    if (strcmp(url, "/healthz") == 0) {
        struct error cause;
        bool good = health_is_good(daemon, &cause);
        fprintf(out, "%s\n", good ? "ok" : cause.text);
        return good ? MHD_HTTP_OK : MHD_HTTP_SERVICE_UNAVAILABLE;
    }
    fputs("there is no such page; try /metrics or /healthz\n", out);
    return MHD_HTTP_NOT_FOUND;
}

static enum MHD_Result respond(void *context, struct MHD_Connection *connection, const char *url,
                               const char *method, const char *version, const char *upload,
                               size_t *upload_size, void **request)
{
    (void)version, (void)upload;
    struct metrics *metrics = context;
    /* A response to the first call, which comes before any body, would close the connection. */
    if (!*request || *upload_size > 0) {
        *request = metrics;
        *upload_size = 0;
        return MHD_YES;
    }
    stamp(metrics, connection, ++metrics->events);
    char *body = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&body, &size);
    if (!out)
        return MHD_NO;
    unsigned status = write_body(out, metrics->daemon, method, url);
    struct MHD_Response *response =
        fclose(out) == 0 ? MHD_create_response_from_buffer(size, body, MHD_RESPMEM_MUST_FREE)
                         : NULL;
    if (!response) {
        free(body);
        return MHD_NO;
    }
    MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_TYPE,
                            "text/plain; version=0.0.4; charset=utf-8");
    if (status == MHD_HTTP_METHOD_NOT_ALLOWED)
        MHD_add_response_header(response, MHD_HTTP_HEADER_ALLOW, "GET, HEAD");
    enum MHD_Result result = MHD_queue_response(connection, status, response);
    MHD_destroy_response(response);
    return result;
}

/* One run takes each connection one step, and its descriptor tells only of new events. */
static void run(struct metrics *metrics)
{
    enum {
        MOST_RUNS = 4
    };
    MHD_UNSIGNED_LONG_LONG wait = 0;
    for (int i = 0; i < MOST_RUNS && wait == 0; i++)
        if (!MHD_run(metrics->http) || !MHD_get_timeout(metrics->http, &wait))
            return;
}

static void ready(struct watch *watch, uint32_t events)
{
    (void)events;
    run(CONTAINER_OF(watch, struct metrics, watch));
}

static void tick(struct daemon *daemon)
{
    if (daemon->metrics)
        run(daemon->metrics);
}

static int open_listener(const struct address *address, struct error *error)
{
    union sockaddr_any local;
    socklen_t size = address_to_sockaddr(address, &local);
    int fd = socket(local.any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd >= 0 && setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) == 0 &&
        bind(fd, &local.any, size) == 0 && listen(fd, SOMAXCONN) == 0)
        return fd;
    char text[ADDRESS_TEXT_SIZE];
    fail(error, "cannot serve metrics on %s: %m; choose another address with --metrics",
         address_to_text(address, text));
    if (fd >= 0)
        close(fd);
    return -1;
}

static void stop(struct daemon *daemon, bool served)
{
    (void)served;
    struct metrics *metrics = daemon->metrics;
    if (!metrics)
        return;
    loop_unwatch(&daemon->loop, &metrics->watch);
    if (metrics->http)
        MHD_stop_daemon(metrics->http);
    free(metrics);
    daemon->metrics = NULL;
}

static bool serve_on(struct metrics *metrics, int listener)
{
    metrics->http =
        MHD_start_daemon(MHD_USE_EPOLL, 0, NULL, NULL, respond, metrics, MHD_OPTION_LISTEN_SOCKET,
                         listener, MHD_OPTION_CONNECTION_LIMIT, 2U * MAX_VISITORS,
                         MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)IDLE_SECONDS,
                         MHD_OPTION_NOTIFY_CONNECTION, connection_changed, metrics, MHD_OPTION_END);
    if (!metrics->http)
        return false;
    /* The loop and the library each close their own. */
    metrics->watch.fd = dup(MHD_get_daemon_info(metrics->http, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd);
    return loop_watch(&metrics->daemon->loop, &metrics->watch, EPOLLIN);
}

static bool start(struct daemon *daemon, struct error *error)
{
    if (daemon->config->metrics.port == 0)
        return true;
    daemon->metrics = malloc(sizeof *daemon->metrics);
    if (!daemon->metrics)
        return fail(error, "out of memory");
    *daemon->metrics = (struct metrics){daemon, .watch = {.fd = -1, .ready = ready}};
    int listener = open_listener(&daemon->config->metrics, error);
    if (listener >= 0 && serve_on(daemon->metrics, listener))
        return true;
    if (listener >= 0)
        fail(error, "cannot serve metrics: %m; raise the limit on open files");
    stop(daemon, false);
    return false;
}

const struct service metrics_service = {.start = start, .tick = tick, .stop = stop};
