/* Replies as people read them. No control character gets through but the end of a line.
 * sigwardctl's one thread. */
#pragma once

#include <jansson.h>
#include <stdio.h>

/* The lines under "text", if there are any. Otherwise the two below, with every row. */
void print_reply(FILE *out, json_t *reply);
/* `key  value` for all but the tables; so many on each line. */
void print_values(FILE *out, json_t *reply, size_t across);
/* Each array of objects. */
void print_tables(FILE *out, json_t *reply, size_t most_rows);

/* One line of ASCII. */
void print_json(FILE *out, const json_t *reply);
