#include "control/rewrite/commands.h"

#include <stdlib.h>

#include "control/json/to_json.h"

#define PATIENCE SECOND

struct waiting_call {
    LIST_ENTRY(waiting_call) link;
    struct call *call;
    json_t *reply;
    struct source_label name; /* of the one source that it is about, or "" */
    uint64_t deadline;
};

/* A path need not be UTF-8, and an error may quote a server. */
static json_t *json_printable(const char *text)
{
    if (!text)
        return json_null();
    struct error copy;
    fail(&copy, "%s", text);
    json_t *string = json_string(copy.text);
    for (char *c = copy.text; !string && *c; c++)
        if ((unsigned char)*c > '~')
            *c = '?';
    return string ?: json_string(copy.text);
}

static json_t *row_of(const struct source_status *status)
{
    const char *state = status->is_fetching ? "fetching" : status->error ? "failing" : "ok";
    json_t *row =
        json_pack("{ss ss so so}", "name", status->name.text, "state", state, "source",
                  json_printable(status->place.text), "format", json_printable(status->format));
    json_set_number(row, "rules", status->rules);
    json_set_number(row, "skipped", status->skipped);
    json_object_set_new(row, "serial",
                        status->has_serial ? json_integer(status->serial) : json_null());
    json_set_number(row, "age_seconds", status->age);
    json_set_number(row, "hits", status->hits);
    json_object_set_new(row, "last_error", json_printable(status->error));
    return row;
}

static bool is_about(const struct source_status *status, const char *name)
{
    return !*name || strcmp(status->name.text, name) == 0;
}

static json_t *rows_of(const struct policy_sources *sources, const char *name)
{
    json_t *rows = json_array();
    for (size_t i = 0; i < policy_sources_count(sources); i++) {
        struct source_status status = policy_sources_status(sources, i);
        if (is_about(&status, name))
            json_array_append_new(rows, row_of(&status));
    }
    return rows;
}

void policy_control_describe(const struct policy_control *control, json_t *reply)
{
    if (policy_sources_count(control->sources) > 0)
        json_object_set_new(reply, "response_policy", rows_of(control->sources, ""));
}

static bool is_awaited(const struct policy_sources *sources, const char *name)
{
    for (size_t i = 0; i < policy_sources_count(sources); i++) {
        struct source_status status = policy_sources_status(sources, i);
        if (status.is_awaited && is_about(&status, name))
            return true;
    }
    return false;
}

static void forget(void *context)
{
    struct waiting_call *waiting = context;
    LIST_REMOVE(waiting, link);
    json_decref(waiting->reply);
    free(waiting);
}

void policy_control_tick(struct policy_control *control)
{
    for (struct waiting_call *waiting = LIST_FIRST(&control->waiting), *next; waiting;
         waiting = next) {
        next = LIST_NEXT(waiting, link);
        if (clock_now() < waiting->deadline && is_awaited(control->sources, waiting->name.text))
            continue;
        json_object_set_new(waiting->reply, "response_policy",
                            rows_of(control->sources, waiting->name.text));
        waiting->call->reply(waiting->call, json_incref(waiting->reply));
        forget(waiting);
    }
}

static json_t *reply_later(struct policy_control *control, struct call *call, json_t *reply,
                           const struct source_label *name)
{
    struct waiting_call *waiting = malloc(sizeof *waiting);
    if (!waiting)
        return reply;
    *waiting = (struct waiting_call){.call = call, reply, *name, clock_now() + PATIENCE};
    LIST_INSERT_HEAD(&control->waiting, waiting, link);
    call->abandoned = forget;
    call->context = waiting;
    return NULL;
}

json_t *policy_control_reply_later(struct policy_control *control, struct call *call, json_t *reply)
{
    return policy_sources_count(control->sources) > 0
               ? reply_later(control, call, reply, &(struct source_label){""})
               : reply;
}

static json_t *run_list(struct call *call)
{
    const struct policy_control *control = call->owner;
    return json_pack("{so}", "response_policy", rows_of(control->sources, ""));
}

static json_t *run_refresh(struct call *call)
{
    struct policy_control *control = call->owner;
    struct source_spec named;
    struct source_label name = {""};
    bool in_full = false;
    for (size_t i = 0; i < call->count; i++) {
        const char *word = call->arguments[i];
        if (strcmp(word, "--full") == 0) {
            in_full = true;
            continue;
        }
        if (*name.text || *word == '-')
            return call_error("'%s' is not expected; write policy refresh [NAME [--full]]", word);
        json_t *refusal = call_read_name(word, &named.name);
        if (refusal)
            return refusal;
        name = spec_name(&named);
    }
    if (in_full && !*name.text)
        return call_error("--full is for one source; give its name");

    bool found = !*name.text;
    for (size_t i = 0; i < policy_sources_count(control->sources); i++) {
        struct source_status status = policy_sources_status(control->sources, i);
        if (is_about(&status, name.text)) {
            policy_sources_refresh(control->sources, i, in_full);
            found = true;
        }
    }
    return found ? reply_later(control, call, json_object(), &name)
                 : call_error("there is no source %s; `policy list` names them", name.text);
}

const struct command policy_commands[] = {
    {"policy list", "", "each source of response policy: its rules, age, hits and last error", 0, 0,
     run_list},
    {"policy refresh", "[NAME [--full]]",
     "fetch the sources now; --full takes one whole, even if it is older or empty", 0, 2,
     run_refresh},
    {0},
};
