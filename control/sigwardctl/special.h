/* The commands for which sigwardctl does more than ask once and print. sigwardctl's one thread. */
#pragma once

#include "control/sigwardctl/request.h"

/* Redraws the terminal each second, until it is interrupted. */
bool run_live_view(const struct request *request, struct error *error);
/* Opens the file and passes it on, since sigward may have other rights and another directory. */
bool run_capture(const struct request *request, struct error *error);
bool run_capture_stop(const struct request *request, struct error *error);
