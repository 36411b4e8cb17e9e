/* Reads what the workers observe. Control plane only. */
#pragma once

#include "control/daemon.h"
#include "dataplane/observe/figures.h"

void monitor_sum_figures(const struct daemon *daemon, struct figures *total);
