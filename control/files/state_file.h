/* Replacing a file under --state-dir, so that a crash or a full disk leaves the old one or the new.
 * Control plane only. */
#pragma once

#include <limits.h>
#include <stdio.h>

#include "dataplane/setup/error.h"

struct state_file {
    FILE *stream; /* write here; errors are found at the end */
    char directory[PATH_MAX], path[PATH_MAX], draft[PATH_MAX];
};

/* Makes the directory if it is missing, and fails if another sigward holds it. */
bool state_file_begin(struct state_file *file, const char *directory, const char *name,
                      struct error *error);
/* Either ends it. */
bool state_file_commit(struct state_file *file, struct error *error);
void state_file_abandon(struct state_file *file);
