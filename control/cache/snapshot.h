/* Keeping the cached answers and links under --state-dir, across a restart. Control plane only. */
#pragma once

#include "control/cache/format.h"
#include "control/sigward/daemon.h"
#include "control/socket/call.h"

static inline struct snapshot_time snapshot_now(const struct daemon *daemon)
{
    const struct settings *settings = daemon->settings;
    return (struct snapshot_time){
        .validation = daemon_time(daemon),
        .speed = settings->validation_time ? settings->validation_speed : 1,
        .loop = (uint32_t)(clock_now() / SECOND),
        .serve_stale = (uint32_t)settings->serve_stale,
    };
}

/* Before the workers start. It logs what became of the snapshot, if there is one. */
void snapshot_load(struct daemon *daemon);

/* `cache save`. It replies once the file is durable. */
json_t *snapshot_save_on_command(struct call *call);
/* Gives up any save that is under way, saves afresh and logs the outcome. */
void snapshot_save_and_wait(struct daemon *daemon);
