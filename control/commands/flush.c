/* The commands that empty the cache. */
#include "control/commands/table.h"
#include "control/daemon.h"

static json_t *flushed(const char *key, json_t *what, size_t count)
{
    return json_pack("{so sI}", key, what, "flushed", (json_int_t)count);
}

static json_t *run_name(struct call *call)
{
    struct name_buf name;
    return call_read_name(call->arguments[0], &name)
               ?: flushed("name", json_name(name_of(&name)),
                          dataplane_flush_name(call->daemon->dataplane, name_of(&name)));
}

static json_t *flush_zone(const struct call *call, struct name zone)
{
    struct flush_scope scope = {.zones = &zone, .zone_count = 1};
    return flushed("zone", json_name(zone), dataplane_flush(call->daemon->dataplane, &scope));
}

static json_t *run_zone(struct call *call)
{
    struct name_buf name;
    return call_read_name(call->arguments[0], &name) ?: flush_zone(call, name_of(&name));
}

static json_t *run_bogus(struct call *call)
{
    size_t count =
        dataplane_flush(call->daemon->dataplane, &(struct flush_scope){.failures = true});
    return json_pack("{sI}", "flushed", (json_int_t)count);
}

static json_t *run_all(struct call *call)
{
    return flush_zone(call, NAME_ROOT);
}

const struct command flush_commands[] = {
    {"flush", "NAME", "forget all that is cached at this name", 1, 1, run_name},
    {"flush --zone", "NAME", "forget all at or below this name", 1, 1, run_zone},
    {"flush --bogus", "", "forget all failures", 0, 0, run_bogus},
    {"flush --all", "", "empty the cache", 0, 0, run_all},
    {0},
};
