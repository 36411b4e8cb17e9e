/* The control commands, declared once. Control plane only. */
#pragma once

#include <jansson.h>

#include "control/config/config.h"
#include "dataplane/dataplane.h"

struct daemon {
    const struct config *config;
    struct dataplane *dataplane;
};

/* Runs one line, which it may change. The reply is an object; on failure it has the key "error". */
json_t *command_run(struct daemon *daemon, char *line);
json_t *command_error(const char *text);
