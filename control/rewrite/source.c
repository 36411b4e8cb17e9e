#include "control/rewrite/source.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "dataplane/base/loop.h"
#include "dataplane/base/random.h"
#include "validator/base/util.h"

#define NEVER UINT64_MAX
/* However many NOTIFY messages come. */
#define NOTIFIED_FETCH_GAP (200 * MILLISECOND)
#define UPKEEP_RETRY (60 * SECOND)
#define COMPLAINT_GAP (60 * SECOND)

enum {
    /* Seconds. */
    FIRST_RETRY = 2,
    LONGEST_RETRY = 600,
    LONGEST_SOA_TIMER = 86400,

    /* A large zone that keeps changing is being written for only this part of the time. */
    STORE_SHARE = 20,
    LARGE_ZONE = 100000, /* rules */
};

struct policy_source *policy_source_new(struct source_context *context,
                                        const struct source_spec *spec)
{
    struct policy_source *source = aligned_alloc(_Alignof(struct policy_source), sizeof *source);
    if (source)
        *source = (struct policy_source){
            .context = context,
            .spec = *spec,
            .has_sought_copy = !context->state_dir,
            .is_asked = true,
            .confirmed = time(NULL),
        };
    return source;
}

static void abandon(struct policy_source *source, struct job **job)
{
    if (!*job)
        return;
    job_cancel(*job);
    SLIST_INSERT_HEAD(&source->context->abandoned, *job, abandoned);
    *job = NULL;
}

void source_context_sweep(struct source_context *context)
{
    for (struct job **link = &SLIST_FIRST(&context->abandoned); *link;) {
        struct job *job = *link;
        if (job_has_ended(job)) {
            *link = SLIST_NEXT(job, abandoned);
            job_free(job);
        } else {
            link = &SLIST_NEXT(job, abandoned);
        }
    }
}

void policy_source_free(struct policy_source *source)
{
    abandon(source, &source->fetching);
    abandon(source, &source->upkeep);
    edition_release(source->edition);
    edition_release(source->merged);
    free(source);
}

void policy_source_ask(struct policy_source *source, bool in_full)
{
    source->is_asked = true;
    source->is_asked_in_full |= in_full;
}

static bool same_primaries(const struct primaries *a, const struct primaries *b)
{
    bool same = a->count == b->count && a->key.algorithm == b->key.algorithm &&
                name_equal(name_of(&a->key.name), name_of(&b->key.name)) &&
                bytes_equal((struct bytes){a->key.secret, a->key.secret_size},
                            (struct bytes){b->key.secret, b->key.secret_size});
    for (size_t i = 0; same && i < a->count; i++)
        same = address_equal(&a->addresses[i], &b->addresses[i]);
    return same;
}

void policy_source_respecify(struct policy_source *source, const struct source_spec *spec)
{
    const struct source_spec *old = &source->spec;
    bool differs = spec->kind != old->kind || strcmp(spec->location, old->location) != 0 ||
                   spec->format != old->format || spec->exact != old->exact ||
                   !same_primaries(&spec->primaries, &old->primaries);
    if (differs && source->fetching && source->fetching->kind == JOB_FETCH)
        abandon(source, &source->fetching);
    if (differs || spec->refresh != old->refresh || spec->kind == SOURCE_FILE ||
        (*source->error.text && !source->fetching))
        policy_source_ask(source, false);
    source->spec = *spec;
}

bool policy_source_is_awaited(const struct policy_source *source)
{
    return source->is_asked || (source->fetching && source->is_answering);
}

/* A file is read first, and its copy only if that fails. */
static bool needs_copy(const struct policy_source *source)
{
    return !source->has_sought_copy && !source->edition &&
           (source->spec.kind != SOURCE_FILE || *source->error.text);
}

bool policy_source_is_starting(const struct policy_source *source)
{
    return needs_copy(source) ||
           (source->spec.kind == SOURCE_FILE && policy_source_is_awaited(source));
}

static void replace(struct edition **place, struct edition *edition)
{
    edition_release(*place);
    *place = edition_hold(edition);
}

uint64_t policy_source_age(const struct policy_source *source)
{
    return (uint64_t)MAX(time(NULL) - source->confirmed, 0);
}

static struct soa soa_of(const struct policy_source *source)
{
    return source->spec.kind == SOURCE_TRANSFER && source->edition
               ? soa_of_table(source->edition->table)
               : (struct soa){0};
}

/* Up to a tenth early, so that a fleet does not keep asking all at once. */
static void schedule(struct policy_source *source, uint64_t now)
{
    struct soa soa = soa_of(source);
    unsigned failures = source->failures_in_a_row;
    uint64_t seconds = source->spec.refresh;
    if (soa.exists)
        seconds = MIN(MAX(failures ? soa.retry : soa.refresh, 1U), (unsigned)LONGEST_SOA_TIMER);
    if (failures > 0 && source->spec.kind != SOURCE_FILE) {
        uint64_t backoff = MIN((uint64_t)FIRST_RETRY << MIN(failures - 1, 16U), LONGEST_RETRY);
        seconds = MIN(seconds ?: backoff, backoff);
    }
    uint64_t wait = seconds * SECOND;
    source->next_fetch = wait ? now + wait - wait / 10 * random_u16() / UINT16_MAX : NEVER;
}

static void note_failure(struct policy_source *source, const struct error *error, uint64_t now)
{
    source->failures++;
    source->failures_in_a_row++;
    bool is_news = source->is_answering || strcmp(source->error.text, error->text) != 0;
    source->error = *error;
    schedule(source, now);
    if (!is_news || (!source->context->serving && source->spec.kind == SOURCE_FILE))
        return;
    if (source->edition)
        log_line("warning: policy %s keeps its %" PRIu64 " rule(s), now %" PRIu64 " s old: %s",
                 spec_name(&source->spec).text, edition_rules(source->edition),
                 policy_source_age(source), error->text);
    else
        log_line("warning: policy %s has no rules: %s", spec_name(&source->spec).text, error->text);
    if (source->spec.kind == SOURCE_FILE && !source->was_empty &&
        !(source->context->state_dir && source->edition))
        log_line("warning: policy %s may stop the next start; mend the file, or remove the source",
                 spec_name(&source->spec).text);
}

static void mention_name_servers(struct policy_source *source)
{
    uint64_t count = source->edition->provenance.skipped[SKIP_NAME_SERVER];
    if (count == 0 || source->has_mentioned_name_servers)
        return;
    source->has_mentioned_name_servers = true;
    log_line("policy %s: skipped %" PRIu64
             " NSDNAME and NSIP rule(s), since a proxy does not see name servers",
             spec_name(&source->spec).text, count);
}

static void mention_failed_primaries(struct policy_source *source, const struct job *job)
{
    if (job->spec.kind != SOURCE_TRANSFER || !*job->error.text ||
        strcmp(source->passed_over.text, job->error.text) == 0)
        return;
    source->passed_over = job->error;
    log_line("warning: policy %s relies on its other primaries: %s", spec_name(&source->spec).text,
             job->error.text);
}

static void fetched(struct policy_source *source, const struct job *job, uint64_t now)
{
    source->was_empty = job->fetch.was_empty;
    if (!job->succeeded) {
        note_failure(source, &job->error, now);
        return;
    }
    if (job->result) {
        replace(&source->edition, job->result);
        source->is_stored = false;
        if (!job->fetch.report.incremental || edition_rules(job->result) < LARGE_ZONE)
            source->next_store = 0;
        fetch_log(&job->fetch);
        mention_name_servers(source);
    }
    if (job->result && !job->fetch.report.incremental) { /* a merge in hand is of no more use */
        replace(&source->merged, NULL);
        if (source->upkeep && source->upkeep->kind == JOB_MERGE)
            abandon(source, &source->upkeep);
    }
    mention_failed_primaries(source, job);
    if (*source->error.text)
        log_line("policy %s is up to date again", spec_name(&source->spec).text);
    *source->error.text = '\0';
    source->failures_in_a_row = 0;
    source->confirmed = time(NULL);
    /* Or NOTIFY, which anyone can forge, could keep us from ever asking the other primaries. */
    if (job->result || job->fetch.is_due)
        schedule(source, now);
}

static void restored(struct policy_source *source, const struct job *job)
{
    source->has_sought_copy = true;
    if (!job->result) {
        if (*job->error.text)
            log_line("warning: policy %s cannot use its stored copy %s",
                     spec_name(&source->spec).text, job->error.text);
        return;
    }
    replace(&source->edition, job->result);
    source->is_stored = true;
    source->confirmed = job->confirmed;
    log_line("policy %s: %" PRIu64 " rule(s) from the stored copy, %" PRIu64 " s old",
             spec_name(&source->spec).text, edition_rules(source->edition),
             policy_source_age(source));
    mention_name_servers(source);
}

static void stored(struct policy_source *source, const struct job *job, uint64_t now)
{
    source->is_stored = job->succeeded && job->held == source->edition;
    uint64_t rest = edition_rules(job->held) < LARGE_ZONE ? 0 : STORE_SHARE * (now - job->started);
    source->next_store = now + (job->succeeded ? rest : UPKEEP_RETRY);
    if (job->succeeded)
        return;
    log_line("warning: policy %s is not stored for the next start: %s",
             spec_name(&source->spec).text, job->error.text);
    source->is_stored = source->context->stopping; /* there is no later try */
}

/* If updates have come meanwhile, the primary is asked for them again, on top of the merged table.
 * So no update waits for a merge, and no stream of updates keeps one from ending. */
static void merged(struct policy_source *source, const struct job *job, uint64_t now)
{
    if (!job->succeeded) {
        log_line("warning: policy %s cannot merge its updates: %s", spec_name(&source->spec).text,
                 job->error.text);
        source->next_merge = now + UPKEEP_RETRY;
    } else if (job->held == source->edition) {
        replace(&source->edition, job->result);
    } else {
        replace(&source->merged, job->result);
    }
}

static void collect(struct policy_source *source, struct job **slot, uint64_t now)
{
    struct job *job = *slot;
    if (!job || !job_has_ended(job))
        return;
    *slot = NULL;
    if (job->kind == JOB_FETCH)
        fetched(source, job, now);
    else if (job->kind == JOB_RESTORE)
        restored(source, job);
    else if (job->kind == JOB_STORE)
        stored(source, job, now);
    else
        merged(source, job, now);
    job_free(job);
}

/* Takes the job over, which may be NULL. */
static struct job *launch(struct policy_source *source, struct job *job, bool uses_copy)
{
    if (!job)
        return NULL;
    job->yields = source->context->serving && !source->context->stopping;
    job->confirmed = source->confirmed;
    if (uses_copy && source->context->state_dir)
        snprintf(job->state_dir, sizeof job->state_dir, "%s", source->context->state_dir);
    if (job_start(job))
        return job;
    job_free(job);
    return NULL;
}

static void read_inbox(struct policy_source *source, uint64_t now)
{
    unsigned senders = atomic_exchange(&source->inbox.senders, 0);
    source->notifiers |= senders;
    /* A round of the primaries may be waiting for one that is down. */
    const struct job *job = source->fetching;
    if (senders && job && job->kind == JOB_FETCH && !job->fetch.notifiers && !job->fetch.full &&
        !job->fetch.receiving) {
        source->is_asked |= source->is_answering;
        abandon(source, &source->fetching);
    }
    if (source->inbox.badly_signed > 0 && now >= source->next_complaint) {
        source->next_complaint = now + COMPLAINT_GAP;
        log_line("warning: policy %s: rejected %" PRIu64
                 " NOTIFY message(s) for a bad TSIG signature; compare the keys and the clocks",
                 spec_name(&source->spec).text, atomic_exchange(&source->inbox.badly_signed, 0));
    }
}

static void start_fetch(struct policy_source *source, uint64_t now)
{
    struct job *job = job_new(JOB_FETCH, &source->spec, source->edition);
    if (job) {
        job->base = edition_hold(source->merged);
        job->fetch.full = source->is_asked_in_full;
        job->fetch.notifiers = source->notifiers;
        job->fetch.is_due = source->is_asked || now >= source->next_fetch;
        job->fetch.has_expired = soa_of(source).exists && source->failures_in_a_row > 0 &&
                                 policy_source_age(source) > soa_of(source).expire;
    }
    if (source->notifiers)
        source->next_notified_fetch = now + NOTIFIED_FETCH_GAP;
    if (source->merged) /* should this fail */
        source->next_merge = now + UPKEEP_RETRY;
    replace(&source->merged, NULL);
    source->is_answering = source->is_asked;
    source->is_asked = source->is_asked_in_full = false;
    source->notifiers = 0;
    source->fetching = launch(source, job, source->is_stored);
    if (!source->fetching)
        note_failure(source, &(struct error){"there is no memory for a thread to fetch it"}, now);
}

static void start_due_fetch(struct policy_source *source, uint64_t now)
{
    if (needs_copy(source)) {
        source->fetching = launch(source, job_new(JOB_RESTORE, &source->spec, NULL), true);
        source->has_sought_copy = !source->fetching;
    } else if (source->notifiers
                   ? now >= source->next_notified_fetch
                   : source->is_asked || source->merged || now >= source->next_fetch) {
        start_fetch(source, now);
    }
}

/* One for a source that has gone may be writing the same file. */
static bool is_storing_elsewhere(const struct source_context *context)
{
    const struct job *job;
    SLIST_FOREACH(job, &context->abandoned, abandoned)
    if (job->kind == JOB_STORE)
        return true;
    return false;
}

static void start_due_upkeep(struct policy_source *source, uint64_t now)
{
    const struct source_context *context = source->context;
    enum job_kind kind;
    if (context->state_dir && !source->is_stored && !is_storing_elsewhere(context) &&
        (now >= source->next_store || context->stopping))
        kind = JOB_STORE;
    else if (!context->stopping && !source->merged && now >= source->next_merge &&
             rule_table_wants_merge(source->edition->table))
        kind = JOB_MERGE;
    else
        return;
    source->upkeep = launch(source, job_new(kind, &source->spec, source->edition), true);
}

void policy_source_step(struct policy_source *source, uint64_t now)
{
    if (source->context->stopping) {
        abandon(source, &source->fetching);
        if (source->upkeep && source->upkeep->kind == JOB_MERGE)
            abandon(source, &source->upkeep);
    }
    collect(source, &source->fetching, now);
    collect(source, &source->upkeep, now);
    read_inbox(source, now);
    if (!source->fetching && !source->context->stopping)
        start_due_fetch(source, now);
    if (!source->upkeep && source->edition)
        start_due_upkeep(source, now);
}
