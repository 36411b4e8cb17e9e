/* The daemon. Its main thread is the control plane. */
#include <signal.h>
#include <stdlib.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "control/anchors/load.h"
#include "control/backend.h"
#include "control/config/keys.h"
#include "control/socket/server.h"
#include "validator/util.h"

struct control_plane {
    struct daemon daemon;
    struct loop loop;
    struct watch signals;
    struct control_server *server;
    bool stopping;
};

static void signal_arrived(struct watch *watch, uint32_t events)
{
    (void)events;
    struct signalfd_siginfo signal;
    if (read(watch->fd, &signal, sizeof signal) != sizeof signal)
        return;
    if (signal.ssi_signo == SIGHUP)
        log_line("ignoring SIGHUP: a change of settings takes a restart");
    else
        CONTAINER_OF(watch, struct control_plane, signals)->stopping = true;
}

/* Before any thread starts, so that all inherit the mask. */
static bool catch_signals(struct control_plane *plane)
{
    sigset_t caught;
    sigemptyset(&caught);
    sigaddset(&caught, SIGTERM);
    sigaddset(&caught, SIGINT);
    sigaddset(&caught, SIGHUP);
    sigprocmask(SIG_BLOCK, &caught, NULL);
    signal(SIGPIPE, SIG_IGN);
    plane->signals.fd = signalfd(-1, &caught, SFD_NONBLOCK | SFD_CLOEXEC);
    return loop_watch(&plane->loop, &plane->signals, EPOLLIN);
}

static bool start(struct control_plane *plane, struct error *error)
{
    struct daemon *daemon = &plane->daemon;
    const struct settings *settings = &daemon->config->settings;
    if (!loop_init(&plane->loop) || !catch_signals(plane))
        return fail(error, "cannot start: %m; raise the limit on open files");
    daemon->dataplane = dataplane_new(settings, error);
    if (daemon->dataplane)
        plane->server = control_server_new(daemon, &plane->loop, error);
    if (!plane->server || !dataplane_start(daemon->dataplane, error))
        return false;
    char first[ADDRESS_TEXT_SIZE];
    anchors_warn_unsupported(&settings->policy);
    log_line("version %s serving on %s%s with %u worker(s)", SIGWARD_VERSION,
             address_to_text(&settings->listen.items[0], first),
             settings->listen.count > 1 ? " and more" : "",
             dataplane_status(daemon->dataplane).workers);
    return true;
}

static bool serve(const struct config *config, struct error *error)
{
    struct control_plane plane = {
        .daemon.config = config,
        .signals = {.fd = -1, .ready = signal_arrived},
    };
    bool started = start(&plane, error);
    while (started && !plane.stopping) {
        loop_wait(&plane.loop, DATAPLANE_TICK, NULL, 0);
        plane.loop.now = clock_now();
        loop_dispatch(&plane.loop);
        dataplane_tick(plane.daemon.dataplane);
    }
    control_server_free(plane.server);
    dataplane_free(plane.daemon.dataplane);
    loop_unwatch(&plane.loop, &plane.signals);
    loop_close(&plane.loop);
    return started;
}

static bool run(struct config *config, struct error *error)
{
    if (config->help) {
        keys_print_help(stdout);
    } else if (config->version) {
        puts("sigward " SIGWARD_VERSION);
    } else if (config->check) {
        anchors_warn_unsupported(&config->settings.policy);
        puts("the configuration and trust anchors are valid");
    } else {
        config->settings.backend =
            config->crypto == CRYPTO_AUTO ? backend_if_sound(backend_for_cpu()) : NULL;
        return serve(config, error);
    }
    return true;
}

int main(int argc, char *argv[])
{
    struct config config;
    struct error error;
    bool succeeded = config_load(&config, argc, argv, &error) && run(&config, &error);
    if (!succeeded)
        log_line("%s", error.text);
    config_free(&config);
    return succeeded ? EXIT_SUCCESS : EXIT_FAILURE;
}
