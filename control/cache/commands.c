/* Where the snapshot and `cache show` join the daemon. */
#include "control/cache/show.h"
#include "control/cache/snapshot.h"
#include "control/socket/dispatch.h"

static bool start(struct daemon *daemon, struct error *error)
{
    (void)error; /* a snapshot only saves time, so nothing about it stops the start */
    if (daemon->config->state_dir)
        snapshot_load(daemon);
    return true;
}

static void stop(struct daemon *daemon, bool served)
{
    if (served && daemon->config->state_dir)
        snapshot_save_and_wait(daemon);
}

const struct service snapshot_service = {.start = start, .stop = stop};

static json_t *run_show(struct call *call)
{
    struct name_buf name;
    return call_read_name(call->arguments[0], &name) ?: show_name(call->daemon, name_of(&name));
}

const struct command cache_commands[] = {
    {"cache show", "NAME", "all that is cached at this name", 1, 1, run_show},
    {"cache save", "", "write the cache to --state-dir", 0, 0, snapshot_save_on_command},
    {0},
};
