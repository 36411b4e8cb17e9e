/* Every metric, in Prometheus's text format. Control plane only. */
#pragma once

#include <stdio.h>

#include "control/sigward/daemon.h"

void exposition_write(FILE *out, const struct daemon *daemon);
