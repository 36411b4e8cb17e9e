/* libmicrohttpd has no thread here: the control loop runs it. */
#include "control/metrics/server.h"

#include <microhttpd.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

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

struct metrics_server {
    struct loop *loop;
    struct metrics_sources sources;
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
static void stamp(struct metrics_server *server, struct MHD_Connection *connection, uint64_t event)
{
    int fd = fd_of(connection);
    for (size_t i = 0; i < MAX_VISITORS; i++)
        if (server->visitors[i].last_request && server->visitors[i].fd == fd)
            server->visitors[i].last_request = event;
}

/* At its own limit the library stops accepting, so clients that hang would shut out the rest. */
static void connection_changed(void *context, struct MHD_Connection *connection, void **unused,
                               enum MHD_ConnectionNotificationCode change)
{
    (void)unused;
    struct metrics_server *server = context;
    if (change == MHD_CONNECTION_NOTIFY_CLOSED) {
        stamp(server, connection, 0);
        return;
    }
    struct visitor *oldest = &server->visitors[0];
    for (size_t i = 1; i < MAX_VISITORS; i++)
        if (server->visitors[i].last_request < oldest->last_request)
            oldest = &server->visitors[i];
    if (oldest->last_request)
        shutdown(oldest->fd, SHUT_RDWR);
    *oldest = (struct visitor){fd_of(connection), ++server->events};
}

/* Returns the status. */
static unsigned write_body(FILE *out, const struct metrics_sources *sources, const char *method,
                           const char *url)
{
    if (strcmp(method, MHD_HTTP_METHOD_GET) != 0 && strcmp(method, MHD_HTTP_METHOD_HEAD) != 0) {
        fputs("that method is not allowed; use GET\n", out);
        return MHD_HTTP_METHOD_NOT_ALLOWED;
    }
    if (strcmp(url, "/metrics") == 0) {
        exposition_write(out, sources);
        return MHD_HTTP_OK;
    }
    if (strcmp(url, "/healthz") == 0) {
        struct error cause;
        bool good = health_is_good(sources->workers, sources->anchors,
                                   sources->supervision->draining, &cause);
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
    struct metrics_server *server = context;
    /* A response to the first call, which comes before any body, would close the connection. */
    if (!*request || *upload_size > 0) {
        *request = server;
        *upload_size = 0;
        return MHD_YES;
    }
    stamp(server, connection, ++server->events);
    char *body = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&body, &size);
    if (!out)
        return MHD_NO;
    unsigned status = write_body(out, &server->sources, method, url);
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
static void run(struct metrics_server *server)
{
    enum {
        MOST_RUNS = 4
    };
    MHD_UNSIGNED_LONG_LONG wait = 0;
    for (int i = 0; i < MOST_RUNS && wait == 0; i++)
        if (!MHD_run(server->http) || !MHD_get_timeout(server->http, &wait))
            return;
}

static void ready(struct watch *watch, uint32_t events)
{
    (void)events;
    run(CONTAINER_OF(watch, struct metrics_server, watch));
}

void metrics_server_tick(struct metrics_server *server)
{
    if (server)
        run(server);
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

void metrics_server_free(struct metrics_server *server)
{
    if (!server)
        return;
    loop_unwatch(server->loop, &server->watch);
    if (server->http)
        MHD_stop_daemon(server->http);
    free(server);
}

static bool serve_on(struct metrics_server *server, int listener)
{
    server->http =
        MHD_start_daemon(MHD_USE_EPOLL, 0, NULL, NULL, respond, server, MHD_OPTION_LISTEN_SOCKET,
                         listener, MHD_OPTION_CONNECTION_LIMIT, 2U * MAX_VISITORS,
                         MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)IDLE_SECONDS,
                         MHD_OPTION_NOTIFY_CONNECTION, connection_changed, server, MHD_OPTION_END);
    if (!server->http)
        return false;
    /* The loop and the library each close their own. */
    server->watch.fd = dup(MHD_get_daemon_info(server->http, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd);
    return loop_watch(server->loop, &server->watch, EPOLLIN);
}

struct metrics_server *metrics_server_new(const struct address *address, struct loop *loop,
                                          struct metrics_sources sources, struct error *error)
{
    struct metrics_server *server = malloc(sizeof *server);
    if (!server) {
        fail(error, "out of memory");
        return NULL;
    }
    *server = (struct metrics_server){loop, sources, .watch = {.fd = -1, .ready = ready}};
    int listener = open_listener(address, error);
    if (listener >= 0 && serve_on(server, listener))
        return server;
    if (listener >= 0)
        fail(error, "cannot serve metrics: %m; raise the limit on open files");
    metrics_server_free(server);
    return NULL;
}
