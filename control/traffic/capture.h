/* The `capture` commands. Control plane only. */
#pragma once

#include "control/socket/call.h"
#include "control/workers/workers.h"
#include "dataplane/observe/records.h"

enum {
    MAX_CAPTURES = MIRRORS - 1, /* each has the mirror of its place; dnstap has the last */
};

/* The owner sets the first two, with the rest zeroed. */
struct captures {
    struct loop *loop;
    const struct workers *workers;
    struct capture *running[MAX_CAPTURES];
};

json_t *captures_start(struct captures *captures, struct call *call);
json_t *captures_stop(struct captures *captures, struct call *call);
void captures_tick(struct captures *captures);
/* At the program's end. */
void captures_close(struct captures *captures);
