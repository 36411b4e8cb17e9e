#include "control/import/statements.h"

#include <string.h>

#include "validator/wire/name.h"

#define BLANKS " \t\n"
#define KEY_LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_"
#define SERVER_CLAUSES "server remote-control dnstap"
#define OTHER_CLAUSES                                                                              \
    "forward-zone stub-zone auth-zone rpz view python dynlib dnscrypt cachedb ipset"

struct scanner {
    struct draft *draft;
    const char *at, *file;
    unsigned line;
    struct error *error;
};

static void skip_blanks(struct scanner *scanner)
{
    for (;; scanner->at++) {
        if (*scanner->at == '#')
            scanner->at = strchrnul(scanner->at, '\n');
        if (!*scanner->at || !strchr(BLANKS, *scanner->at))
            return;
        scanner->line += *scanner->at == '\n';
    }
}

/* Without its colon. 0 if no key starts here. */
static size_t key_length(const char *at)
{
    size_t length = strspn(at, KEY_LETTERS);
    return at[length] == ':' ? length : 0;
}

/* A backslash keeps the next character from ending the value, and stays in it. */
static const char *read_value(struct scanner *scanner)
{
    const char *start = scanner->at;
    bool quoted = *start == '"' || *start == '\'';
    const char *ends = !quoted ? BLANKS "\"'" : *start == '"' ? "\"\n" : "'\n";
    const char *end = start += quoted;
    while (*end && !strchr(ends, *end))
        end += 1 + (*end == '\\' && end[1] && end[1] != '\n');
    if (quoted && *end != *scanner->at) {
        fail(scanner->error, "%s:%u: the quote is not closed; close it", scanner->file,
             scanner->line);
        return NULL;
    }
    scanner->at = end + quoted;
    return draft_format(scanner->draft, "%.*s", (int)(end - start), start);
}

/* Every key but a clause's has a value, though it may look like a key, as fe80::1 does. The number
 * of further values is told from where the next key starts, so that new keys can be read too. */
static bool read_arguments(struct scanner *scanner, struct statement *statement)
{
    for (;;) {
        skip_blanks(scanner);
        size_t length = key_length(scanner->at);
        bool is_surely_key = length > 0 && strchr(BLANKS, scanner->at[length + 1]) &&
                             scanner->line > statement->line;
        if (!*scanner->at || is_surely_key || (length > 0 && statement->count > 0))
            return true;
        if (statement->count == STATEMENT_MAX_ARGUMENTS)
            return fail(scanner->error, "%s:%u: %.64s has too many values; put them in quotes",
                        scanner->file, statement->line, statement->key);
        const char *value = read_value(scanner);
        if (!value)
            return false;
        statement->arguments[statement->count++] = value;
    }
}

static struct statement *read_statement(struct scanner *scanner)
{
    size_t length = key_length(scanner->at);
    if (length == 0) {
        fail(scanner->error,
             "%s:%u: expected a key and a colon, as in 'interface:'; give an unbound.conf",
             scanner->file, scanner->line);
        return NULL;
    }
    char *key = draft_allocate(scanner->draft, length + 1);
    for (size_t i = 0; i < length; i++)
        key[i] = (char)ascii_lower((uint8_t)scanner->at[i]);
    scanner->at += length + 1;
    struct statement *statement = draft_allocate(scanner->draft, sizeof *statement);
    *statement = (struct statement){
        .starts_clause = words_have(SERVER_CLAUSES " " OTHER_CLAUSES, key),
        .key = key,
        .file = scanner->file,
        .line = scanner->line,
    };
    return statement->starts_clause || read_arguments(scanner, statement) ? statement : NULL;
}

static bool take_statement(struct statement_reader *reader, struct statement *statement,
                           struct error *error)
{
    struct draft *draft = reader->draft;
    bool leaves_clause = strcmp(statement->key, "include-toplevel") == 0;
    if (statement->starts_clause || leaves_clause)
        reader->clause = NULL;
    if (words_have(SERVER_CLAUSES, statement->key))
        return true;
    statement->clause = reader->clause;
    *draft->statements_end = statement;
    draft->statements_end = &statement->next;
    if (statement->starts_clause)
        reader->clause = statement;
    if (statement->count != 1)
        return true;

    /* Unbound changes its directory as soon as it reads this, so later includes start there. */
    if (strcmp(statement->key, "directory") == 0 && *statement->arguments[0])
        draft->folder = draft_path(draft, statement->arguments[0]);
    if (strcmp(statement->key, "chroot") == 0)
        draft->chroot = statement->arguments[0];
    if (!leaves_clause && strcmp(statement->key, "include") != 0)
        return true;
    draft_remark(draft, statement, REMARK_NOT_NEEDED,
                 "what these files hold has been imported too");
    bool included = reader->include(reader, statement, error);
    if (leaves_clause)
        reader->clause = NULL;
    return included;
}

bool statements_read(struct statement_reader *reader, const char *text, const char *file,
                     struct error *error)
{
    struct scanner scanner = {reader->draft, text, file, 1, error};
    for (skip_blanks(&scanner); *scanner.at; skip_blanks(&scanner)) {
        struct statement *statement = read_statement(&scanner);
        if (!statement || !take_statement(reader, statement, error))
            return false;
    }
    return true;
}
