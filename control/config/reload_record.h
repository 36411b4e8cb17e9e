/* What reloads have left undone, for `status` and the metrics. Control plane only. */
#pragma once

#include <jansson.h>

#include "dataplane/setup/error.h"

/* Zeroed, there is nothing. */
struct reload_record {
    struct error refusal;       /* why the last reload was refused; "" if it was not */
    struct error needs_restart; /* keys, split by spaces, as of the last that was not */
};

void reload_record_refused(struct reload_record *record, const struct error *cause);
void reload_record_done(struct reload_record *record, const struct error *needs_restart);

/* An array of the keys whose change waits for a restart. */
json_t *reload_record_waiting(const struct reload_record *record);
/* Adds "reload_refused" and "needs_restart", and "reload_error" if there is one. */
void reload_record_describe(const struct reload_record *record, json_t *status);
