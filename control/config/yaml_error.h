/* Where a YAML file's syntax goes wrong. libyaml tells where it gave up, which is often some lines
 * after the mistake. Control plane only. */
#pragma once

#include <yaml.h>

#include "dataplane/setup/error.h"

/* Always false. `parser` has failed on `text`. */
bool fail_with_yaml_error(struct error *error, const yaml_parser_t *parser, const char *text,
                          const char *path);
