/* Holds a file's first lines until its format is known, and then gives every line to that format's
 * parser. It belongs to its reader's thread. */
#pragma once

#include "control/rewrite/lists/adblock.h"
#include "control/rewrite/lists/csv.h"
#include "control/rewrite/lists/zone.h"

enum {
    SAMPLE_MAX_LINES = 1000,
};

struct parser {
    struct collector *collector;
    bool decided;
    enum list_format likely; /* by the content, whatever was asked for */

    struct text_buffer sample;
    struct line sample_lines[SAMPLE_MAX_LINES]; /* without their text */
    unsigned sample_count, fruitless_samples;

    struct adblock adblock;
    struct csv csv;
    struct zone zone;
};

/* `parser` must be zeroed. */
void parser_init(struct parser *parser, struct collector *collector);
bool parser_line(struct parser *parser, const struct line *line);
bool parser_finish(struct parser *parser);
void parser_free(struct parser *parser);
