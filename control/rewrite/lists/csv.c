#include "control/rewrite/lists/csv.h"

#include "control/rewrite/lists/csv_row.h"
#include "control/rewrite/lists/domains.h"

/* A second row of headings, or a title where there is no header, is no fault. */
static bool is_heading(const struct csv *csv, const struct csv_row *row, struct text cell)
{
    if (csv->past_headings || (csv->layout.heading_lines && row->filled > 1))
        return false;
    struct entry_survey survey = domains_survey(cell);
    return !survey.names && !survey.urls && survey.why == SKIP_MALFORMED &&
           (!text_has(cell, '.') || text_has(cell, ' '));
}

static bool take_rows(struct csv *csv, struct collector *collector, bool more)
{
    struct text rest = text_in(&csv->pending);
    while (!text_is_empty(rest)) {
        struct line line = {{rest.at, text_find(rest, '\n')}, csv->pending_number};
        struct csv_row row;
        if (!csv_row_take(&row, &rest, csv->layout.separator, more))
            break;
        csv->pending_number += row.lines;
        struct text cell = csv_cell(&row, csv->layout.column);
        if (!row.filled || is_heading(csv, &row, cell))
            continue;
        csv->past_headings = true;
        if (text_is_empty(cell))
            collect_skip(collector, &line, SKIP_MALFORMED);
        else if (!domains_entry(collector, &line, cell))
            return false;
    }
    csv->pending.size = text_size(rest);
    if (csv->pending.size)
        memmove(csv->pending.bytes, rest.at, csv->pending.size);
    return true;
}

bool csv_line(struct csv *csv, struct collector *collector, const struct line *line)
{
    if (line->number < csv->first_row)
        return true;
    if (!csv->pending.size)
        csv->pending_number = line->number;
    if (!text_buffer_add(&csv->pending, line->text.at, text_size(line->text)) ||
        !text_buffer_add(&csv->pending, "\n", 1))
        return collector_out_of_memory(collector);
    return take_rows(csv, collector, true);
}

bool csv_finish(struct csv *csv, struct collector *collector)
{
    return take_rows(csv, collector, false);
}

void csv_free(struct csv *csv)
{
    free(csv->pending.bytes);
}
