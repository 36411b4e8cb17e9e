/* A CSV file with one column of names. It belongs to its reader's thread. */
#pragma once

#include "control/rewrite/lists/collector.h"
#include "control/rewrite/lists/csv_layout.h"

struct csv {
    struct csv_layout layout;
    uint64_t first_row;         /* the number of the line after the header */
    struct text_buffer pending; /* the lines of a row whose quotes are still open */
    uint64_t pending_number;
    bool past_headings;
};

bool csv_line(struct csv *csv, struct collector *collector, const struct line *line);
bool csv_finish(struct csv *csv, struct collector *collector);
void csv_free(struct csv *csv);
