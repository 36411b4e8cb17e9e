/* Whether this sigward should be sent queries. Control plane only; nothing here waits. */
#pragma once

#include "control/anchors/anchors.h"

/* The verdict of /healthz. If it is false, `cause` says why, in printable ASCII. */
bool health_is_good(const struct workers *workers, struct anchors *anchors, bool draining,
                    struct error *cause);
