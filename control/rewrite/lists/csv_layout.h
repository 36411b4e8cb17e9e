/* Finds a CSV file's separator, header and column of names from its first lines. Any thread. */
#pragma once

#include "control/rewrite/lists/text.h"

struct csv_layout {
    char separator;
    unsigned column;
    unsigned heading_lines;    /* the header and all above it; 0 if there is none */
    unsigned full_rows;        /* those with as many cells as the header */
    unsigned rows, named_rows; /* below those; the second have a name or a URL in the column */
};

/* `sample` has at least one line, and each ends in LF. False if no column holds names. */
bool csv_layout_find(struct csv_layout *layout, struct text sample);
