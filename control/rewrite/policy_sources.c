#include "control/rewrite/policy_sources.h"

#include <stdlib.h>
#include <unistd.h>

#include "control/rewrite/source.h"
#include "validator/base/util.h"

#define PAUSE (2 * MILLISECOND)
/* At the start, for a feed that has no stored copy. */
#define FIRST_FETCH_PATIENCE SECOND
/* At the end. A job that outlasts these is left to the exit. */
#define STORE_PATIENCE (30 * SECOND)
#define JOB_PATIENCE SECOND

struct lineup {
    struct configured_policy *configured; /* NULL if there is no source */
    struct policy_source *sources[MAX_POLICY_ZONES];
    size_t count;
};

struct policy_sources {
    struct workers *workers;
    char *state_dir;
    struct source_context context;
    struct lineup current, prepared;
    uint32_t generation;
};

static uint32_t next_generation(struct policy_sources *sources)
{
    sources->generation = sources->generation % INT32_MAX + 1;
    return sources->generation;
}

static struct policy_source *find(const struct lineup *lineup, const struct source_spec *spec)
{
    for (size_t i = 0; i < lineup->count; i++)
        if (name_equal(name_of(&lineup->sources[i]->spec.name), name_of(&spec->name)))
            return lineup->sources[i];
    return NULL;
}

/* Empties `lineup`, and frees those of its sources that `kept` lacks. */
static void dismiss(struct lineup *lineup, const struct lineup *kept)
{
    for (size_t i = 0; i < lineup->count; i++)
        if (!find(kept, &lineup->sources[i]->spec))
            policy_source_free(lineup->sources[i]);
    *lineup = (struct lineup){0};
}

static bool fail_for_file(const struct source_spec *spec, const char *cause, struct error *error)
{
    return fail(error, "response-policy %s: %s; mend the file, or remove the source",
                spec_name(spec).text, cause);
}

/* A slip in a new path should stop a reload. A file that is in use may be gone for a while. */
static bool check_new_path(const struct policy_source *known, const struct source_spec *spec,
                           struct error *error)
{
    if (spec->kind != SOURCE_FILE || (known && strcmp(known->spec.location, spec->location) == 0) ||
        access(spec->location, R_OK) == 0)
        return true;
    fail(error, "%s: it cannot be read: %m", spec->location);
    return fail_for_file(spec, error->text, error);
}

bool policy_sources_prepare(struct policy_sources *sources, struct configured_policy *configured,
                            struct error *error)
{
    struct lineup *prepared = &sources->prepared;
    dismiss(prepared, &sources->current);
    prepared->configured = configured;
    for (size_t i = 0; configured && i < configured->policy.count; i++) {
        const struct source_spec *spec = &configured->specs[i];
        struct policy_source *source = find(&sources->current, spec);
        if (sources->context.serving && !check_new_path(source, spec, error))
            return false;
        source = source ?: policy_source_new(&sources->context, spec);
        if (!source)
            return fail(error, "out of memory");
        prepared->sources[prepared->count++] = source;
        struct policy_zone *zone = &configured->policy.zones[i];
        zone->table = source->edition ? source->edition->table : NULL;
        zone->hits = source->hits;
        zone->inbox = &source->inbox;
    }
    if (configured)
        configured->policy.generation = next_generation(sources);
    return true;
}

static void mention_wait(const struct policy_source *source)
{
    log_line("warning: policy %s has no rules until it has been read",
             spec_name(&source->spec).text);
}

void policy_sources_commit(struct policy_sources *sources)
{
    struct lineup *current = &sources->current;
    for (size_t i = 0; sources->context.serving && i < sources->prepared.count; i++)
        if (!find(current, &sources->prepared.sources[i]->spec))
            mention_wait(sources->prepared.sources[i]);
    dismiss(current, &sources->prepared);
    *current = sources->prepared;
    sources->prepared = (struct lineup){0};
    for (size_t i = 0; i < current->count; i++)
        policy_source_respecify(current->sources[i], &current->configured->specs[i]);
}

static void do_nothing(struct engine *engine, void *context)
{
    (void)engine;
    (void)context;
}

static void step(struct policy_sources *sources)
{
    struct lineup *current = &sources->current;
    source_context_sweep(&sources->context);
    for (size_t i = 0; i < current->count; i++) {
        struct policy_source *source = current->sources[i];
        struct edition *old = edition_hold(source->edition);
        policy_source_step(source, clock_now());
        if (source->edition != old) {
            current->configured->policy.zones[i].table = source->edition->table;
            current->configured->policy.generation = next_generation(sources);
            if (old && sources->workers->started)
                dataplane_on_workers(sources->workers->dataplane, do_nothing, NULL);
        }
        edition_release(old);
    }
}

void policy_sources_tick(struct policy_sources *sources)
{
    if (sources->current.count == 0)
        source_context_sweep(&sources->context);
    else if (workers_are_reachable(sources->workers, &(struct error){0}))
        step(sources);
}

static bool is_starting(const struct lineup *lineup, bool is_patient)
{
    for (size_t i = 0; i < lineup->count; i++) {
        const struct policy_source *source = lineup->sources[i];
        if (policy_source_is_starting(source) ||
            (is_patient && !source->edition && policy_source_is_awaited(source)))
            return true;
    }
    return false;
}

/* An empty file is a list that the operator has yet to fill. */
static bool check_files(const struct lineup *lineup, struct error *error)
{
    for (size_t i = 0; i < lineup->count; i++) {
        const struct policy_source *source = lineup->sources[i];
        if (source->spec.kind != SOURCE_FILE || !*source->error.text)
            continue;
        if (!source->edition && !source->was_empty)
            return fail_for_file(&source->spec, source->error.text, error);
        log_line("warning: policy %s %s: %s", spec_name(&source->spec).text,
                 source->edition ? "starts from its stored copy" : "has no rules",
                 source->error.text);
    }
    return true;
}

static bool load(struct policy_sources *sources, struct configured_policy *configured,
                 struct error *error)
{
    if (!policy_sources_prepare(sources, configured, error))
        return false;
    policy_sources_commit(sources);
    uint64_t deadline = clock_now() + FIRST_FETCH_PATIENCE;
    while (is_starting(&sources->current, clock_now() < deadline)) {
        step(sources);
        clock_nap(PAUSE);
    }
    sources->context.serving = true;
    for (size_t i = 0; i < sources->current.count; i++)
        if (!sources->current.sources[i]->edition && !*sources->current.sources[i]->error.text)
            mention_wait(sources->current.sources[i]);
    return check_files(&sources->current, error);
}

struct policy_sources *policy_sources_start(struct configured_policy *configured,
                                            struct workers *workers, const char *state_dir,
                                            struct error *error)
{
    fail(error, "out of memory");
    struct policy_sources *sources = calloc(1, sizeof *sources);
    if (!sources)
        return NULL;
    sources->workers = workers;
    sources->context.state_dir = sources->state_dir = state_dir ? strdup(state_dir) : NULL;
    if ((!state_dir || sources->state_dir) && load(sources, configured, error))
        return sources;
    policy_sources_stop(sources);
    policy_sources_free(sources);
    return NULL;
}

static bool is_storing(const struct lineup *lineup)
{
    for (size_t i = 0; i < lineup->count; i++)
        if (lineup->sources[i]->upkeep)
            return true;
    return false;
}

/* No edition changes from here on, so no step waits for a worker. */
void policy_sources_stop(struct policy_sources *sources)
{
    if (!sources)
        return;
    sources->context.stopping = true;
    uint64_t deadline = clock_now() + STORE_PATIENCE;
    for (step(sources); is_storing(&sources->current) && clock_now() < deadline; step(sources))
        clock_nap(PAUSE);
}

void policy_sources_free(struct policy_sources *sources)
{
    if (!sources)
        return;
    dismiss(&sources->prepared, &sources->current);
    dismiss(&sources->current, &sources->prepared);
    uint64_t deadline = clock_now() + JOB_PATIENCE;
    while (!SLIST_EMPTY(&sources->context.abandoned) && clock_now() < deadline) {
        clock_nap(PAUSE);
        source_context_sweep(&sources->context);
    }
    free(sources->state_dir);
    free(sources);
}

size_t policy_sources_count(const struct policy_sources *sources)
{
    return sources->current.count;
}

struct source_status policy_sources_status(const struct policy_sources *sources, size_t place)
{
    const struct policy_source *source = sources->current.sources[place];
    const struct edition *edition = source->edition;
    struct soa soa = soa_of_table(edition ? edition->table : NULL);
    struct source_status status = {
        .name = spec_name(&source->spec),
        .place = spec_place(&source->spec),
        .format = edition ? list_format_name(edition->provenance.format) : NULL,
        .has_serial = soa.exists,
        .is_fetching = source->fetching || source->is_asked,
        .is_awaited = policy_source_is_awaited(source),
        .serial = soa.serial,
        .rules = edition_rules(edition),
        .skipped = edition_skipped(edition),
        .bytes = edition ? rule_table_bytes(edition->table) : 0,
        .failures = source->failures,
        .age = policy_source_age(source),
        .error = *source->error.text ? source->error.text : NULL,
    };
    for (size_t i = 0; i < MAX_WORKERS; i++)
        status.hits += source->hits[i].count;
    return status;
}

void policy_sources_refresh(struct policy_sources *sources, size_t place, bool in_full)
{
    policy_source_ask(sources->current.sources[place], in_full);
}

bool policy_sources_check(const struct configured_policy *configured, struct error *error)
{
    for (size_t i = 0; configured && i < configured->policy.count; i++) {
        struct fetch fetch = {&configured->specs[i]};
        if (*fetch.spec->key_file && access(fetch.spec->key_file, R_OK) != 0)
            log_line("warning: a reload would fail, as the user that sigward becomes cannot read "
                     "%s: %m",
                     fetch.spec->key_file);
        if (fetch.spec->kind != SOURCE_FILE)
            continue;
        if (fetch_run(&fetch, error))
            fetch_log(&fetch);
        else if (fetch.was_empty)
            log_line("warning: policy %s has no rules: %s", spec_name(fetch.spec).text,
                     error->text);
        else
            return fail_for_file(fetch.spec, error->text, error);
        edition_release(fetch.fetched);
    }
    return true;
}
