/* The stage that cuts text into lines, at LF, CR or both, and takes out the invisible characters
 * that editors and web pages leave. It belongs to its reader's thread. */
#pragma once

#include "control/rewrite/lists/text.h"

enum {
    LINE_MAX_SIZE = 256 << 10,
};

struct line_splitter {
    bool (*take)(void *context, const struct line *line);
    void *context;
    uint64_t count;
    bool after_cr, overlong;
    size_t held;
    char line[LINE_MAX_SIZE];
};

bool lines_feed(struct line_splitter *splitter, const char *bytes, size_t size);
bool lines_finish(struct line_splitter *splitter);
