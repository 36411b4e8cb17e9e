/* Questions for addresses, read from a file, and what a right answer to each is. A line is
 *
 *   NAME secure|insecure RECORDS ADDRESS
 *
 * where RECORDS counts the answer section, signatures and aliases included. A name that does not
 * exist has 0 records, and - for its address. */
#pragma once

#include "validator/wire/query.h"
#include "validator/wire/records.h"

struct script_line {
    struct name name;
    bool secure;
    uint16_t records;
    uint32_t address;
};

struct script {
    struct script_line *lines;
    size_t count;
};

/* `script` is zeroed. Its memory is never freed. */
bool script_read(struct script *script, const char *path);
/* A subject that does not validate must not set AD. */
bool script_reply_is_right(const struct script_line *line, bool validates, uint16_t id,
                           struct bytes reply);
