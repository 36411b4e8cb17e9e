/* Reads a list, and writes its rules as text for a test to compare. */
#pragma once

#include <criterion/criterion.h>

#include "control/rewrite/lists/reader.h"
#include "validator/base/util.h"

struct reading {
    bool done;
    struct list_report report;
    struct error error;
    /* The first rules, each followed by `|`. A name has `+.` before it if it covers those below it
     * too; an action follows unless it is NXDOMAIN; a record is TYPE/TTL/HEX. */
    char rules[4096];
};

/* The origin is rpz.test. It also requires the same result from the bytes one at a time. */
struct reading read_bytes(struct list_options options, const void *bytes, size_t size);
struct reading read_text(enum list_format format, const char *text);

/* Both with the format given and with it found. */
struct list_report expect_rules(enum list_format format, const char *text, const char *rules);
void expect_refusal(const char *text, const char *cause);
