#include "control/rewrite/fetch.h"

#include <inttypes.h>
#include <stdio.h>
#include <time.h>

#include "control/rewrite/primary.h"
#include "dataplane/base/loop.h"
#include "validator/base/util.h"

enum {
    FILE_TRIES = 3,
    /* Milliseconds. */
    FILE_PAUSE = 100,
    TIMESTAMP_STEP = 20,
    COARSE_TIMESTAMP_STEP = 2000,
};

/* The rules of a list, on their way into a table. */
struct loading {
    struct rule_builder *builder;
    bool builder_failed;
};

static bool add_rule(void *context, const struct rule *rule, struct error *error)
{
    struct loading *loading = context;
    loading->builder_failed = !rule_builder_add(loading->builder, rule);
    return !loading->builder_failed || fail(error, "the rules do not fit");
}

static bool set_soa(void *context, struct bytes record, struct error *error)
{
    struct loading *loading = context;
    loading->builder_failed = !rule_builder_set_soa(loading->builder, record);
    return !loading->builder_failed || fail(error, "the SOA record does not fit");
}

static struct list_options options_for(const struct fetch *fetch, struct loading *loading)
{
    return (struct list_options){
        .format = fetch->spec->format,
        .origin = name_of(&fetch->spec->name),
        .exact = fetch->spec->exact,
        .max_rules = SOURCE_MAX_RULES,
        .max_bytes = SOURCE_MAX_BYTES,
        .cancelled = &fetch->cancelled,
        .sink = {add_rule, set_soa, loading},
    };
}

/* A whole copy with no rules is more likely a fault at the source than its meaning. */
static bool take_table(struct fetch *fetch, struct rule_table *table, struct provenance *provenance,
                       struct error *error)
{
    const struct transfer_report *report = &fetch->report;
    if (table && !report->incremental && !fetch->full && edition_rules(fetch->held) > 0 &&
        rule_counts_total(rule_table_counts(table)) == 0) {
        rule_table_free(table);
        return fail(error, "the zone is empty; `policy refresh NAME --full` takes it all the same");
    }
    provenance->digest = spec_digest(fetch->spec);
    provenance->format = report->added.format;
    for (size_t i = 0; i < SKIP_COUNT; i++) {
        uint64_t before = report->incremental ? fetch->base->provenance.skipped[i] : 0;
        uint64_t skipped = before + report->added.skipped[i];
        provenance->skipped[i] = skipped - MIN(skipped, report->no_longer_skipped[i]);
    }
    fetch->fetched = edition_new(table, provenance, error);
    return fetch->fetched != NULL;
}

/* Ends the loading, whether or not the list has been read. */
static bool take_list(struct fetch *fetch, struct loading *loading, bool is_read,
                      struct provenance *provenance, struct error *error)
{
    fetch->was_empty = !is_read && fetch->report.added.empty;
    if (!is_read && !loading->builder_failed && !(fetch->was_empty && fetch->full)) {
        rule_builder_abandon(loading->builder);
        return false;
    }
    struct rule_report built = {0};
    struct rule_table *table = rule_builder_finish(loading->builder, &built, error);
    fetch->report.added.skipped[SKIP_MALFORMED] += built.malformed;
    return take_table(fetch, table, provenance, error);
}

static bool may_keep(const struct fetch *fetch)
{
    return !fetch->full && edition_follows(fetch->held, fetch->spec);
}

static bool same_time(struct timespec a, struct timespec b)
{
    return a.tv_sec == b.tv_sec && a.tv_nsec == b.tv_nsec;
}

static bool same_file(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino && a->st_size == b->st_size &&
           same_time(a->st_mtim, b->st_mtim) && same_time(a->st_ctim, b->st_ctim);
}

/* If so, it could be written again and keep its timestamps. */
static bool was_just_written(const struct stat *file)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    int64_t age = (now.tv_sec - file->st_ctim.tv_sec) * 1000 +
                  (now.tv_nsec - file->st_ctim.tv_nsec) / 1000000;
    return age < (file->st_ctim.tv_nsec ? TIMESTAMP_STEP : COARSE_TIMESTAMP_STEP);
}

static bool read_file_once(struct fetch *fetch, bool *has_changed, struct error *error)
{
    const char *path = fetch->spec->location;
    struct stat before, after;
    *has_changed = false;
    if (stat(path, &before) != 0)
        return fail(error, "it cannot be read: %m");
    if (may_keep(fetch) && same_file(&before, &fetch->held->provenance.file))
        return true;
    struct provenance provenance = {.file = was_just_written(&before) ? (struct stat){0} : before};
    struct loading loading = {rule_builder_new(SOURCE_LIMITS)};
    if (!loading.builder)
        return fail(error, "out of memory");
    struct list_options options = options_for(fetch, &loading);
    bool is_read = list_read_file(path, &options, &fetch->report.added, error);
    *has_changed = stat(path, &after) == 0 && !same_file(&before, &after);
    if (!*has_changed)
        return take_list(fetch, &loading, is_read, &provenance, error);
    rule_builder_abandon(loading.builder);
    return fail(error, "it changes while it is read; write a new file, and rename that");
}

static bool read_file(struct fetch *fetch, struct error *error)
{
    for (unsigned tries = 1;; tries++) {
        bool has_changed;
        bool is_read = read_file_once(fetch, &has_changed, error);
        if (!has_changed || tries == FILE_TRIES || fetch->cancelled)
            return is_read;
        clock_nap(FILE_PAUSE * MILLISECOND);
    }
}

static bool read_body(struct fetch *fetch, struct download *download, struct error *error)
{
    if (!download->reader)
        return fail(error, "out of memory");
    if (!download_run(download, error))
        return false;
    if (download->not_modified)
        return true;
    if (!list_reader_finish(download->reader, &fetch->report.added, error))
        return false;
    return !download->may_be_cut || !fetch->held || fetch->full ||
           fail(error, "the download seems cut off: it ends within a line, and the server gave no "
                       "length");
}

static bool read_url(struct fetch *fetch, struct error *error)
{
    struct loading loading = {rule_builder_new(SOURCE_LIMITS)};
    if (!loading.builder)
        return fail(error, "out of memory");
    struct list_options options = options_for(fetch, &loading);
    struct download download = {fetch->spec->location, list_reader_new(&options),
                                &fetch->cancelled};
    if (may_keep(fetch))
        download.validators = fetch->held->provenance.validators;
    bool is_read = read_body(fetch, &download, error);
    list_reader_free(download.reader);
    if (!download.not_modified)
        return take_list(fetch, &loading, is_read,
                         &(struct provenance){.validators = download.validators}, error);
    rule_builder_abandon(loading.builder);
    return true;
}

static bool ask_primary(struct fetch *fetch, size_t place, struct error *error)
{
    const struct source_spec *spec = fetch->spec;
    struct primary_call call = {
        .address = spec->primaries.addresses[place],
        .request = {name_of(&spec->name), &spec->primaries.key},
        .cancelled = &fetch->cancelled,
        .receiving = &fetch->receiving,
    };
    if (may_keep(fetch) && !fetch->has_expired) {
        call.request.held = soa_of_table(fetch->held->table);
        call.request.base = fetch->base->table;
    }
    bool answered = primary_transfer(&call, error);
    if (call.table) {
        fetch->report = call.report;
        answered = take_table(fetch, call.table, &(struct provenance){0}, error);
    }
    char text[ADDRESS_TEXT_SIZE];
    return answered || fail(error, "%s: %s", address_to_text(&call.address, text), error->text);
}

/* Until one has a newer version. Those that have sent a NOTIFY come first, and if one of them
 * answers, the others are not asked (RFC 1996 3.11) before they are due. A primary that is as old
 * as we are does not make up for a newer version that has failed to arrive. */
static bool ask_primaries(struct fetch *fetch, struct error *error)
{
    size_t count = fetch->spec->primaries.count;
    bool answered = false, is_behind = false;
    for (unsigned round = 0; round < 2 && (!answered || is_behind || fetch->is_due); round++) {
        unsigned chosen = round == 0 ? fetch->notifiers : ~fetch->notifiers;
        for (size_t i = 0; i < count && !fetch->fetched && !fetch->cancelled; i++) {
            struct error cause;
            if (!(chosen >> i & 1))
                continue;
            fetch->receiving = false;
            if (ask_primary(fetch, i, &cause)) {
                answered = true;
            } else {
                is_behind |= fetch->receiving;
                fail(error, "%s%s%s", error->text, *error->text ? ". " : "", cause.text);
            }
        }
    }
    return fetch->fetched || (answered && !is_behind);
}

bool fetch_run(struct fetch *fetch, struct error *error)
{
    const struct source_spec *spec = fetch->spec;
    *error->text = '\0';
    if (spec->kind == SOURCE_TRANSFER)
        return ask_primaries(fetch, error);
    return (spec->kind == SOURCE_URL ? read_url : read_file)(fetch, error) ||
           fail(error, "%s: %s", spec_place(spec).text, error->text);
}

void fetch_log(const struct fetch *fetch)
{
    const struct list_report *added = &fetch->report.added;
    struct source_label name = spec_name(fetch->spec);
    bool is_transfer = fetch->spec->kind == SOURCE_TRANSFER;
    for (const struct list_bad_line *line = added->bad_lines;
         line < added->bad_lines + added->bad_line_count; line++)
        log_line("warning: policy %s: skipped %s %" PRIu64 " (%s): %s", name.text,
                 is_transfer ? "record" : "line", line->number, list_skip_text(line->why),
                 line->text);

    char how[128];
    struct soa soa = soa_of_table(fetch->fetched->table);
    int length = soa.exists
                     ? snprintf(how, sizeof how, "serial %" PRIu32, soa.serial)
                     : snprintf(how, sizeof how, "format %s", list_format_name(added->format));
    if (fetch->report.incremental)
        snprintf(how + length, sizeof how - (size_t)length,
                 " by IXFR: %" PRIu64 " added, %" PRIu64 " removed", added->rules,
                 fetch->report.removed);
    else if (added->format == LIST_CSV)
        snprintf(how + length, sizeof how - (size_t)length, ", column %u", (unsigned)added->column);
    else if (is_transfer)
        snprintf(how + length, sizeof how - (size_t)length, " by AXFR");
    log_line("policy %s: %" PRIu64 " rule(s), %" PRIu64 " skipped, %s", name.text,
             edition_rules(fetch->fetched), edition_skipped(fetch->fetched), how);
}
