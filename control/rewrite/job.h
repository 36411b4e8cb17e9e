/* One piece of slow work for a source, on a thread of its own. A job owns or holds all that it
 * reads, so it can outlive its source. Control plane only. */
#pragma once

#include <pthread.h>
#include <sys/queue.h>

#include "control/rewrite/fetch.h"

enum job_kind {
    JOB_FETCH,
    JOB_RESTORE, /* reads the stored copy */
    JOB_STORE,
    JOB_MERGE, /* folds the overlay that updates have left into the table */
};

struct job {
    SLIST_ENTRY(job) abandoned;
    enum job_kind kind;
    struct source_spec spec;
    char state_dir[PATH_MAX];    /* "" if it is to leave the stored copy alone */
    struct edition *held, *base; /* as in struct fetch; it releases them */
    struct fetch fetch;
    bool yields; /* the processor to the workers */
    time_t confirmed;

    pthread_t thread;
    uint64_t started;
    /* Once it has ended. */
    bool succeeded;
    struct edition *result; /* it releases this too */
    struct error error;
};

/* NULL if memory is short. */
struct job *job_new(enum job_kind kind, const struct source_spec *spec, struct edition *held);
/* If this fails, free the job. */
bool job_start(struct job *job);
/* A fetch then ends soon. The other kinds run their course. */
void job_cancel(struct job *job);
/* After this has said so once, only read the job and free it. */
bool job_has_ended(struct job *job);
void job_free(struct job *job);
