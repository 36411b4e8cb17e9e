/* The daemon. Its main thread is the control plane. */
#include <signal.h>
#include <stdlib.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "control/config/anchors.h"
#include "control/config/keys.h"
#include "control/config/load.h"
#include "control/import/import.h"
#include "control/process/backend.h"
#include "control/sigward/check/check.h"
#include "control/sigward/commands.h"
#include "control/sigward/daemon.h"
#include "validator/base/util.h"

struct control_plane {
    struct daemon daemon;
    struct command_table commands;
    struct watch signals;
    bool stopping;
};

static void signal_arrived(struct watch *watch, uint32_t events)
{
    (void)events;
    struct signalfd_siginfo signal;
    if (read(watch->fd, &signal, sizeof signal) != sizeof signal)
        return;
    struct control_plane *plane = CONTAINER_OF(watch, struct control_plane, signals);
    if (signal.ssi_signo == SIGHUP)
        daemon_reload(&plane->daemon, &(struct error){0}, &(struct error){0}); /* it logs both */
    else
        plane->stopping = true;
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
    signal(SIGXFSZ, SIG_IGN);
    plane->signals.fd = signalfd(-1, &caught, SFD_NONBLOCK | SFD_CLOEXEC);
    return loop_watch(&plane->daemon.loop, &plane->signals, EPOLLIN);
}

static void announce(const struct daemon *daemon)
{
    const struct settings *settings = daemon->workers.settings;
    char first[ADDRESS_TEXT_SIZE];
    anchors_warn_unsupported(&settings->policy);
    log_line("version %s serving on %s%s with %u worker(s)%s", SIGWARD_VERSION,
             address_to_text(&settings->listen.items[0], first),
             settings->listen.count > 1 ? " and more" : "",
             dataplane_status(daemon->workers.dataplane).workers,
             settings->log_only ? ", in log-only mode: bogus answers are served" : "");
}

/* Takes the configuration over. */
static bool serve(struct config *config, int argc, char *argv[], struct error *error)
{
    struct control_plane plane = {
        .daemon = {argc, argv, config},
        .signals = {.fd = -1, .ready = signal_arrived},
    };
    struct daemon *daemon = &plane.daemon;
    commands_assemble(&plane.commands, daemon);
    config->settings.backend = backend_prepare(config->settings.backend);
    bool started = loop_init(&daemon->loop) && catch_signals(&plane)
                       ? daemon_start(daemon, &plane.commands, error)
                       : fail(error, "cannot start: %m; raise the limit on open files");
    if (started)
        announce(daemon);
    while (started && !plane.stopping)
        daemon_turn(daemon);
    daemon_stop(daemon);
    loop_unwatch(&daemon->loop, &plane.signals);
    loop_close(&daemon->loop);
    return started;
}

/* The configuration holds the place of the word among the key's choices. */
static bool choose_backend(struct config *config, struct error *error)
{
    const char *word = key_find("crypto")->argument;
    for (unsigned i = 0; i < config->crypto; i++)
        word += strcspn(word, "|") + 1;
    char name[32];
    snprintf(name, sizeof name, "%.*s", (int)strcspn(word, "|"), word);
    return backend_choose(name, &config->settings.backend, error);
}

/* Takes the configuration over. */
static bool run(struct config *config, int argc, char *argv[], struct error *error)
{
    bool sound = true;
    if (config->help)
        keys_print_help(stdout);
    else if (config->version)
        puts("sigward " SIGWARD_VERSION);
    else if (!choose_backend(config, error) || !backend_report_support(&config->missed, error))
        sound = false;
    else if (!config->check)
        return serve(config, argc, argv, error);
    else if ((sound = check_start(config, error)))
        puts("the configuration and trust anchors are valid");
    config_free(config);
    return sound;
}

int main(int argc, char *argv[])
{
    struct error error;
    bool imports = import_is_wanted(argc, argv);
    struct config *config = imports ? NULL : config_load(argc, argv, NULL, NULL, &error);
    if (imports ? import_run(argc, argv, &error) : config && run(config, argc, argv, &error))
        return EXIT_SUCCESS;
    log_line("%s", error.text);
    return EXIT_FAILURE;
}
