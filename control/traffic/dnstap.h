/* --dnstap: every message, to a file, a named pipe or a Unix socket. Control plane only. */
#pragma once

#include "control/workers/workers.h"

struct dnstap;

struct dnstap_status {
    uint64_t written, dropped;
    bool connected;
};

struct dnstap *dnstap_new(struct loop *loop, const struct workers *workers, const char *target,
                          struct error *error);

/* The rest take NULL too. */

/* Gives the reader a short while to take what is left. */
void dnstap_free(struct dnstap *dnstap);
void dnstap_tick(struct dnstap *dnstap);
/* If the file has been moved away, ends it and begins another. */
void dnstap_reopen(struct dnstap *dnstap);
struct dnstap_status dnstap_status(const struct dnstap *dnstap);
