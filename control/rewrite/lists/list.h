/* What is asked of reading a policy zone or a list, and what comes of it. Plain data. */
#pragma once

#include <stdatomic.h>

#include "dataplane/rules/rule.h"
#include "dataplane/setup/error.h"

enum list_format {
    LIST_AUTO,
    LIST_RPZ,
    LIST_DOMAINS,
    LIST_HOSTS,
    LIST_ADBLOCK,
    LIST_CSV,
    LIST_FORMAT_COUNT,
};

/* Why a line or a record gave no rule. */
enum list_skip {
    SKIP_MALFORMED,
    SKIP_PAGE,        /* a URL with a path */
    SKIP_UNSUPPORTED, /* well formed, but nothing that DNS can enforce */
    SKIP_OUT_OF_ZONE,
    SKIP_NAME_SERVER, /* NSDNAME and NSIP rules */
    SKIP_COUNT,
};

enum {
    LIST_BAD_LINES = 5,
    LIST_BAD_LINE_SIZE = 100,
    LIST_TTL = 60, /* of the addresses in a hosts file, and in a zone that states none */
};

/* What the pointers lead to lasts only for the call. False, with `error` set, ends the reading. */
struct list_sink {
    /* For ACTION_DATA, one record at a time. A trigger may come again, with any action. */
    bool (*rule)(void *context, const struct rule *rule, struct error *error);
    /* At most once, in the form of rule.records. May be NULL. */
    bool (*soa)(void *context, struct bytes record, struct error *error);
    void *context;
};

struct list_options {
    enum list_format format;
    struct name origin;
    bool exact;
    uint64_t max_rules, max_bytes; /* bytes count both before and after gzip; 0 for no limit */
    const atomic_bool *cancelled;  /* may be NULL; any thread may set it */
    struct list_sink sink;
};

struct list_bad_line {
    uint64_t number;
    enum list_skip why;
    char text[LIST_BAD_LINE_SIZE]; /* its start, in printable ASCII */
};

struct list_report {
    enum list_format format;
    uint64_t rules; /* calls of sink.rule */
    uint64_t skipped[SKIP_COUNT];
    struct list_bad_line bad_lines[LIST_BAD_LINES]; /* the first, but for SKIP_NAME_SERVER */
    unsigned bad_line_count;
    unsigned column; /* of the names in a CSV file, from 1 */
    bool has_serial;
    uint32_t serial;
    bool empty; /* it failed only for holding nothing but comments and blank lines */
};

/* "auto", "rpz" and so on. */
const char *list_format_name(enum list_format format);
bool list_format_parse(enum list_format *format, const char *text);
/* A word for JSON, such as "malformed", and a phrase for the log. */
const char *list_skip_name(enum list_skip why);
const char *list_skip_text(enum list_skip why);
