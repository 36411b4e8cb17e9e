/* An import in progress: Unbound's statements, and the settings and files that are made of them.
 * Each statement ends up in a setting, or in a comment, or in both. The main thread only.
 *
 * All text lives until draft_free. An import is all that its process does, so running out of memory
 * ends that process. */
#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <stdio.h>

#include "dataplane/setup/error.h"

enum {
    STATEMENT_MAX_ARGUMENTS = 3,
};

/* In the order in which they are printed. */
enum remark_kind {
    REMARK_TODO,    /* clients will notice, unless the operator acts */
    REMARK_DIFFERS, /* it is converted, but not exactly */
    REMARK_NO_EQUIVALENT,
    REMARK_NOT_NEEDED,
    REMARK_KIND_COUNT,
};

struct statement {
    struct statement *next;
    struct statement *clause; /* NULL in server, remote-control and dnstap, whose keys are unique */
    bool starts_clause;
    const char *key, *arguments[STATEMENT_MAX_ARGUMENTS];
    size_t count;
    const char *file;
    unsigned line;
    const char *became; /* the key of sigward's that it went into, or NULL */
    bool has_remark;
};

struct remark {
    struct remark *next;
    enum remark_kind kind;
    const char *text;
    const struct statement *statement; /* NULL if it is about the whole */
};

struct draft_value {
    struct draft_value *next;
    const char *key, *text; /* the text is NULL once it has been refused */
};

/* What sigward takes only from a file of its own. */
struct side_file {
    struct side_file *next;
    const char *path;
    FILE *out;
    char *text; /* as of the last fflush */
    size_t size;
};

struct draft {
    struct draft_block *memory;
    const char *folder;   /* where relative paths start */
    const char *chroot;   /* "" for none */
    const char *write_to; /* the folder for side files, or NULL if there may be none */
    json_t *groups;       /* from each client group's name to {"view": ..., "tags": ...} */
    json_t *audiences;    /* what access_audience has worked out */
    struct statement *statements, **statements_end;
    struct remark *remarks, **remarks_end;
    struct draft_value *values, **values_end;
    struct side_file *files;
};

void draft_init(struct draft *draft, const char *folder, const char *write_to);
void draft_free(struct draft *draft);

_Noreturn void exit_for_lack_of_memory(void);
/* Zeroed. */
void *draft_allocate(struct draft *draft, size_t size);
__attribute__((format(printf, 2, 3))) const char *draft_format(struct draft *draft,
                                                               const char *format, ...);
/* The absolute path of a file as Unbound would find it. */
const char *draft_path(struct draft *draft, const char *path);
/* A domain name in lower case with its final dot, or NULL if it is none. */
const char *draft_name(struct draft *draft, const char *text);
/* "key=value", quoted as options.h reads it. */
const char *draft_option(struct draft *draft, const char *key, const char *value);

/* A JSON object serves as a table from text to a pointer, since it keeps its keys in order. */
void draft_remember(json_t *table, const char *key, const void *pointer);
/* NULL if there is none. */
void *draft_recall(const json_t *table, const char *key);

/* Whether `word` is among the words, which are split by spaces. */
bool words_have(const char *words, const char *word);

/* The next statement after `after`, or the first, that is in the clause and has one of the keys. */
struct statement *draft_next(struct draft *draft, struct statement *after, struct statement *clause,
                             const char *keys);
// NOLINTBEGIN(bugprone-macro-parentheses): it declares `each`
#define FOR_EACH_STATEMENT(each, draft, clause, keys)                                              \
    for (struct statement *each = NULL; (each = draft_next(draft, each, clause, keys));)
// NOLINTEND(bugprone-macro-parentheses)

/* The one that counts, or NULL. The earlier ones get a remark. */
struct statement *draft_last(struct draft *draft, struct statement *clause, const char *keys);
/* Its argument, or `otherwise`. It is noted as having gone into `key`, unless that is NULL. */
const char *draft_take(struct draft *draft, struct statement *clause, const char *keys,
                       const char *otherwise, const char *key);
bool is_yes(const char *argument);

/* `from` may be NULL, here and below. */
void draft_set(struct draft *draft, struct statement *from, const char *key, const char *text);
bool draft_has(const struct draft *draft, const char *key);
void draft_remark(struct draft *draft, struct statement *about, enum remark_kind kind,
                  const char *text);
/* For the clause and all in it. */
void draft_remark_clause(struct draft *draft, struct statement *clause, enum remark_kind kind,
                         const char *text);

/* Whether there may be side files. If not, `about` gets a remark that says how to get them. */
bool draft_may_write(struct draft *draft, struct statement *about);
struct side_file *draft_add_file(struct draft *draft, const char *name);
