/* Keeping the cached answers and links under --state-dir, across a restart. Control plane only. */
#pragma once

#include "control/cache/format.h"
#include "control/socket/call.h"
#include "control/workers/workers.h"

static inline struct snapshot_time snapshot_now(const struct workers *workers)
{
    const struct settings *settings = workers->settings;
    return (struct snapshot_time){
        .validation = workers_time(workers),
        .speed = settings->validation_time ? settings->validation_speed : 1,
        .loop = (uint32_t)(clock_now() / SECOND),
        .serve_stale = (uint32_t)settings->serve_stale,
    };
}

/* Before the workers start. It logs what became of the snapshot, if there is one. A snapshot only
 * saves time, so nothing about it stops the start. */
void snapshot_load(const struct workers *workers, const char *directory);

struct snapshot_saver {
    struct loop *loop;
    const struct workers *workers;
    const char *directory; /* NULL without --state-dir */
};

/* Their owner is a struct snapshot_saver. `cache save` replies once the file is durable. */
extern const struct command snapshot_commands[];
/* Gives up any save that is under way, saves afresh and logs the outcome. */
void snapshot_save_and_wait(const struct snapshot_saver *saver);
