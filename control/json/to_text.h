/* Reading a JSON reply back, to write its lines for people. Any thread. */
#pragma once

#include <jansson.h>

/* A missing string is "". */
const char *text_at(const json_t *object, const char *key);
long long number_at(const json_t *object, const char *key);
__attribute__((format(printf, 2, 3))) void add_line(json_t *lines, const char *format, ...);
/* A line for each of the link's "signer_names", unless it is signed as `name` alone. */
void add_signer_lines(json_t *lines, const char *indent, const char *name, const json_t *link);
