/* One engine, with the parts of its worker and of the control plane that drive it. The meter runs
 * while the engine does. One thread. */
#pragma once

#include "dataplane/client/client.h"
#include "dataplane/client/return_path.h"
#include "validator/wire/records.h"

enum proxy_option {
    PROXY_DS2 = 1 << 0,
    PROXY_NO_AGGRESSIVE_NSEC = 1 << 1,
    PROXY_SERVE_STALE = 1 << 2,
    PROXY_PREFETCH = 1 << 3,
    PROXY_LOG_ONLY = 1 << 4,
    PROXY_MINIMAL_ANY = 1 << 5,
    PROXY_THREE_RESOLVERS = 1 << 6,
    PROXY_NEGATIVE_ANCHOR = 1 << 7, /* at y.evil */
};

void proxy_start(size_t cache_size, unsigned options);
void proxy_stop(void);
unsigned proxy_options(void);
bool proxy_logs_only(void);

/* As engine_serve. */
int proxy_serve(const struct return_path *path, enum transport transport, struct bytes query,
                uint8_t *out);
/* One turn of the worker's loop. Returns whether there is more to do at once. */
bool proxy_turn(void);
bool proxy_awaits_farm(void);

void proxy_reload(unsigned options);
void proxy_flush_name(struct name name);
void proxy_flush_zone(struct name zone);
void proxy_flush_failures(void);
