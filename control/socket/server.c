#include "control/socket/server.h"

#include <errno.h>
#include <libgen.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "control/socket/path.h"
#include "control/socket/peer.h"
#include "validator/base/util.h"

enum {
    MAX_PEERS = 32, /* the one that has been quiet longest makes way */
};

struct control_server {
    struct watch watch;
    const struct command_table *commands;
    struct loop *loop;
    struct sockaddr_un address;
    bool bound;
    struct peer peers[MAX_PEERS];
};

static void listener_ready(struct watch *watch, uint32_t events)
{
    (void)events;
    struct control_server *server = CONTAINER_OF(watch, struct control_server, watch);
    int fd = accept4(watch->fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd < 0)
        return;
    struct peer *peer = &server->peers[0];
    for (size_t i = 1; i < MAX_PEERS; i++)
        if (peer_worth(&server->peers[i]) < peer_worth(peer))
            peer = &server->peers[i];
    peer_hang_up(peer);
    peer_adopt(peer, server->loop, server->commands, fd);
}

/* The default may be under /tmp, where someone else could have made it first. */
static bool make_default_directory(struct sockaddr_un address, struct error *error)
{
    const char *directory = dirname(address.sun_path);
    struct stat status;
    if ((mkdir(directory, 0700) != 0 && errno != EEXIST) || lstat(directory, &status) != 0)
        return fail(error, "cannot create %s: %m; choose another path with --control", directory);
    if (!S_ISDIR(status.st_mode) || status.st_uid != geteuid())
        return fail(error, "%s is not our own directory; choose another path with --control",
                    directory);
    return true;
}

static bool remove_stale_socket(const struct sockaddr_un *address, struct error *error)
{
    const char *path = address->sun_path;
    struct stat status;
    if (lstat(path, &status) != 0)
        return true;
    if (!S_ISSOCK(status.st_mode))
        return fail(error, "%s exists and is not a socket; choose another path with --control",
                    path);
    int fd = control_connect(address);
    if (fd >= 0) {
        close(fd);
        return fail(error,
                    "the control socket %s is in use; stop its owner, or choose another "
                    "path with --control",
                    path);
    }
    if (errno == ECONNREFUSED)
        unlink(path);
    return true;
}

static bool open_socket(struct control_server *server, const char *path, struct error *error)
{
    struct sockaddr_un *address = &server->address;
    if (!control_address(address, path))
        return fail(error, "the control socket's path is too long; choose another with --control");
    if ((!path && !make_default_directory(*address, error)) || !remove_stale_socket(address, error))
        return false;
    server->watch.fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    mode_t old_mask = umask(0177);
    server->bound = bind(server->watch.fd, (struct sockaddr *)address, sizeof *address) == 0;
    umask(old_mask);
    if (!server->bound || listen(server->watch.fd, SOMAXCONN) != 0 ||
        !loop_watch(server->loop, &server->watch, EPOLLIN))
        return fail(error,
                    "cannot open the control socket %s: %m; choose another path with --control",
                    address->sun_path);
    return true;
}

struct control_server *control_server_new(const char *path, struct loop *loop,
                                          const struct command_table *commands, struct error *error)
{
    struct control_server *server = calloc(1, sizeof *server);
    if (!server)
        return NULL;
    server->watch = (struct watch){.fd = -1, .ready = listener_ready};
    server->commands = commands;
    server->loop = loop;
    if (open_socket(server, path, error))
        return server;
    control_server_free(server);
    return NULL;
}

void control_server_free(struct control_server *server)
{
    if (!server)
        return;
    for (size_t i = 0; i < MAX_PEERS; i++)
        peer_hang_up(&server->peers[i]);
    loop_unwatch(server->loop, &server->watch);
    if (server->bound)
        unlink(server->address.sun_path);
    free(server);
}
