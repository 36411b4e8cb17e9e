/* The syntax of unbound.conf: `key: value...`, with quotes and comments. The main thread only. */
#pragma once

#include "control/import/draft.h"

struct statement_reader {
    struct draft *draft;
    /* Reads the files that an `include` names, each with statements_read. */
    bool (*include)(struct statement_reader *reader, const struct statement *statement,
                    struct error *error);
    struct statement *clause; /* it goes on into an included file, and out of it */
};

/* Adds the statements to the draft. `text` is as text_file_read gives it, and `file` must last as
 * long as the draft. */
bool statements_read(struct statement_reader *reader, const char *text, const char *file,
                     struct error *error);
