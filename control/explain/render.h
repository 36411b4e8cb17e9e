/* The forms of an explanation that are for people. Each reads only the JSON report, so that they
 * cannot disagree, and returns an array of lines. Any thread. */
#pragma once

#include <jansson.h>

json_t *render_tree(const json_t *report);
json_t *render_dot(const json_t *report);
