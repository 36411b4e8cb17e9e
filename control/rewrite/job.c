#include "control/rewrite/job.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#include "control/rewrite/stored_copy.h"
#include "dataplane/base/loop.h"

enum {
    /* A job shares its core with a worker, which may never sleep. This leaves it a quarter. */
    NICENESS = 5,
    STACK_SIZE = 4 << 20,
};

struct job *job_new(enum job_kind kind, const struct source_spec *spec, struct edition *held)
{
    struct job *job = calloc(1, sizeof *job);
    if (!job)
        return NULL;
    job->kind = kind;
    job->spec = *spec;
    job->held = edition_hold(held);
    return job;
}

static bool run_fetch(struct job *job)
{
    job->fetch.spec = &job->spec;
    job->fetch.held = job->held;
    job->fetch.base = job->base ?: job->held;
    bool succeeded = fetch_run(&job->fetch, &job->error);
    job->result = job->fetch.fetched;
    if (succeeded && !job->result && *job->state_dir)
        stored_copy_touch(job->state_dir, &job->spec);
    return succeeded;
}

static bool run_kind(struct job *job)
{
    struct error *error = &job->error;
    switch (job->kind) {
    case JOB_FETCH:
        return run_fetch(job);
    case JOB_STORE:
        return stored_copy_write(job->state_dir, &job->spec, job->held, job->confirmed, error);
    case JOB_RESTORE:
        job->result = stored_copy_read(job->state_dir, &job->spec, &job->confirmed, error);
        break;
    case JOB_MERGE:
        job->result =
            edition_new(rule_table_merge(job->held->table, error), &job->held->provenance, error);
        break;
    }
    return job->result != NULL;
}

static void *run(void *context)
{
    struct job *job = context;
    pthread_setname_np(pthread_self(), "policy");
    if (job->yields) /* on Linux this is the thread's own */
        setpriority(PRIO_PROCESS, 0, getpriority(PRIO_PROCESS, 0) + NICENESS);
    job->succeeded = run_kind(job);
    return NULL;
}

bool job_start(struct job *job)
{
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_SIZE);
    job->started = clock_now();
    int cause = pthread_create(&job->thread, &attributes, run, job);
    pthread_attr_destroy(&attributes);
    errno = cause;
    return cause == 0;
}

void job_cancel(struct job *job)
{
    job->fetch.cancelled = true;
}

bool job_has_ended(struct job *job)
{
    return pthread_tryjoin_np(job->thread, NULL) == 0;
}

void job_free(struct job *job)
{
    if (!job)
        return;
    edition_release(job->held);
    edition_release(job->base);
    edition_release(job->result);
    free(job);
}
