/* Cuts CSV text into rows and cells (RFC 4180). A quote that is not closed as it should be is an
 * ordinary character, so that it cannot swallow the rows after it. Any thread. */
#pragma once

#include "control/rewrite/lists/text.h"

enum {
    CSV_MAX_COLUMNS = 128, /* later ones are passed over */
    CSV_MAX_ROW_LINES = 64,
    CSV_MAX_ROW_SIZE = 64 << 10, /* of a row of several lines */
};

struct csv_row {
    struct text cells[CSV_MAX_COLUMNS]; /* without their quotes and outer spaces */
    unsigned count, filled, lines;
};

/* Takes one row from lines that each end in LF. A separator of ' ' stands for any run of blanks.
 * False if `more` lines may follow and the row needs them. A comment has no cells. */
bool csv_row_take(struct csv_row *row, struct text *text, char separator, bool more);

static inline struct text csv_cell(const struct csv_row *row, unsigned column)
{
    return column < row->count ? row->cells[column] : text_of_string("");
}
