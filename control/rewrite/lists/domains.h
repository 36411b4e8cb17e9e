/* A list of domains: a name on each line, or several. A CSV file's cell is read the same way. It
 * belongs to its reader's thread. */
#pragma once

#include "control/rewrite/lists/collector.h"

/* What a line or a cell holds. */
struct entry_survey {
    unsigned names, urls, pages; /* all zero if anything else is there too */
    enum list_skip why;          /* if there are no names or URLs */
};

/* Also true of a blank line. */
bool line_is_comment(struct text line);
struct entry_survey domains_survey(struct text entry);

/* `entry` is a part of `line`, and not blank. */
bool domains_entry(struct collector *collector, const struct line *line, struct text entry);
bool domains_line(struct collector *collector, const struct line *line);
