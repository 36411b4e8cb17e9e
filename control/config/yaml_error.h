/* Where a YAML file's syntax goes wrong. libyaml tells where it gave up, which is often some lines
 * after the mistake. Control plane only. */
#pragma once

#include <stddef.h>

#include "dataplane/setup/error.h"

/* What libyaml's parser says once it has failed. Lines count from 1. */
struct yaml_failure {
    const char *problem, *context;
    size_t problem_line, context_line;
    bool in_encoding; /* it then tells no line, only an offset */
    size_t offset;
};

/* Always false. */
bool fail_with_yaml_error(struct error *error, const struct yaml_failure *failure, const char *text,
                          const char *path);
