/* What the service manager and the routers are told: systemd's notices, and draining. Control
 * plane only. */
#pragma once

#include "control/socket/call.h"
#include "control/workers/workers.h"

struct supervision {
    const struct workers *workers;
    bool ready;
    bool draining; /* it still answers, but asks the routers to send queries elsewhere */
    unsigned reloads;
    uint64_t watchdog_timeout; /* microseconds; 0 if nobody watches */
    uint64_t next_ping;
};

void supervision_start(struct supervision *supervision, const struct workers *workers);
/* The first says that sigward is ready. `now` is the loop's. */
void supervision_tick(struct supervision *supervision, uint64_t now);
void supervision_reloaded(struct supervision *supervision);
void supervision_announce_stop(void);

/* Their owner is a struct supervision. */
extern const struct command supervision_commands[];
