#include "control/cache/flush.h"

#include "control/json/to_json.h"
#include "control/workers/workers.h"

/* `key` says what the name is. */
static json_t *flush(const struct call *call, const char *key, struct name name,
                     const struct flush_scope *scope)
{
    const struct workers *workers = call->owner;
    struct error error;
    if (!workers_are_reachable(workers, &error))
        return call_error("%s", error.text);
    json_t *reply = key ? json_pack("{so}", key, json_name(name)) : json_object();
    struct flush_result result = dataplane_flush(workers->dataplane, scope);
    json_set_number(reply, "flushed", result.removed);
    if (result.sweeping)
        json_object_set_new(reply, "sweeping", json_true());
    return reply;
}

static json_t *flush_zone(const struct call *call, struct name zone)
{
    return flush(call, "zone", zone, &(struct flush_scope){.zones = &zone, .zone_count = 1});
}

static json_t *flush_name(const struct call *call, struct name name)
{
    return flush(call, "name", name, &(struct flush_scope){.names = &name, .name_count = 1});
}

/* Such a word is a domain name too, and is flushed as one. */
static const char *hint_for(const char *word)
{
    if (strcasecmp(word, "all") == 0 || strcmp(word, "*") == 0 || strcmp(word, ".") == 0)
        return "only this one name was flushed; to empty the cache, use `flush --all`";
    if (strcasecmp(word, "bogus") == 0)
        return "only this one name was flushed; to forget all failures, use `flush --bogus`";
    return NULL;
}

static json_t *run_name(struct call *call)
{
    struct name_buf name;
    json_t *reply = call_read_name(call->arguments[0], &name) ?: flush_name(call, name_of(&name));
    const char *hint = hint_for(call->arguments[0]);
    if (hint && !json_object_get(reply, "error"))
        json_set_text(reply, "hint", hint);
    return reply;
}

static json_t *run_zone(struct call *call)
{
    struct name_buf name;
    return call_read_name(call->arguments[0], &name) ?: flush_zone(call, name_of(&name));
}

static json_t *run_bogus(struct call *call)
{
    return flush(call, NULL, NAME_ROOT, &(struct flush_scope){.failures = true});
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
