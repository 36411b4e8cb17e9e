#include "control/config/anchor_file/formats.h"
#include "validator/base/util.h"
#include "validator/wire/dns.h"

enum {
    MAX_FIELD = 32, /* a number, or the name of an algorithm */
};

enum token {
    TOKEN_END,
    TOKEN_WORD,
    TOKEN_UNCLOSED,
    TOKEN_TOO_LONG,
    TOKEN_OPEN = '{',
    TOKEN_CLOSE = '}',
    TOKEN_SEMICOLON = ';',
};

struct lexer {
    const char *at;
    unsigned line;
    enum token token;
    unsigned token_line, previous_line; /* where it starts, and where the one before it ends */
    char word[RECORD_MAX_TEXT];
};

static bool starts_comment(const char *at)
{
    return at[0] == '#' || (at[0] == '/' && (at[1] == '/' || at[1] == '*'));
}

static void move_to(struct lexer *lexer, const char *end)
{
    for (; lexer->at < end; lexer->at++)
        lexer->line += *lexer->at == '\n';
}

/* It stops at a comment that is never closed. */
static void skip_blanks(struct lexer *lexer)
{
    for (;;) {
        move_to(lexer, lexer->at + strspn(lexer->at, " \t\n"));
        if (!starts_comment(lexer->at))
            return;
        bool is_block = lexer->at[0] == '/' && lexer->at[1] == '*';
        const char *end = is_block ? strstr(lexer->at + 2, "*/") : strchrnul(lexer->at, '\n');
        if (!end)
            return;
        move_to(lexer, end + (is_block ? 2 : 0));
    }
}

static enum token read_word(struct lexer *lexer)
{
    bool quoted = *lexer->at == '"';
    const char *start = lexer->at + quoted;
    const char *end = start;
    while (*end && (quoted ? *end != '"' : !strchr(" \t\n{};\"#", *end)) &&
           (quoted || !starts_comment(end)))
        end += 1 + (*end == '\\' && end[1]);
    if (quoted && !*end)
        return TOKEN_UNCLOSED;
    if (end - start >= RECORD_MAX_TEXT)
        return TOKEN_TOO_LONG;
    *(char *)mempcpy(lexer->word, start, (size_t)(end - start)) = '\0';
    move_to(lexer, end + quoted);
    return TOKEN_WORD;
}

static enum token next(struct lexer *lexer)
{
    lexer->previous_line = lexer->line;
    skip_blanks(lexer);
    lexer->token_line = lexer->line;
    *lexer->word = '\0';
    if (!*lexer->at)
        lexer->token = TOKEN_END;
    else if (starts_comment(lexer->at))
        lexer->token = TOKEN_UNCLOSED;
    else if (strchr("{};", *lexer->at))
        lexer->token = (enum token)(unsigned char)*lexer->at++;
    else
        lexer->token = read_word(lexer);
    return lexer->token;
}

static const char *unexpected(struct anchor_reader *reader, const struct lexer *lexer,
                              const char *otherwise)
{
    reader->line = lexer->token_line;
    if (lexer->token == TOKEN_UNCLOSED)
        return "a quotation or comment is not closed";
    return lexer->token == TOKEN_TOO_LONG ? "the record is too long" : otherwise;
}

static const char *missing_semicolon(struct anchor_reader *reader, const struct lexer *lexer,
                                     const char *problem)
{
    reader->line = lexer->previous_line;
    return lexer->token == TOKEN_UNCLOSED ? unexpected(reader, lexer, problem) : problem;
}

static const struct kind {
    const char *word;
    uint16_t type;
    enum key_state state;
} kinds[] = {
    {"static-key", TYPE_DNSKEY, KEY_STATIC},
    {"static-ds", TYPE_DS, KEY_STATIC},
    {"initial-key", TYPE_DNSKEY, KEY_VALID},
    {"initial-ds", TYPE_DS, KEY_VALID},
};

static const struct kind *find_kind(const char *word)
{
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (strcasecmp(word, kinds[i].word) == 0)
            return &kinds[i];
    return NULL;
}

/* From the name, which has been read, to the semicolon. */
static const char *read_anchor(struct anchor_reader *reader, struct lexer *lexer, bool has_kind)
{
    struct name_buf zone;
    reader->line = lexer->token_line;
    if (lexer->token != TOKEN_WORD || !zone_from_text(&zone, lexer->word))
        return unexpected(reader, lexer, "expected a domain name or '}'");
    const struct kind *kind = &(struct kind){.type = TYPE_DNSKEY, .state = reader->unmarked};
    if (has_kind)
        kind = next(lexer) == TOKEN_WORD ? find_kind(lexer->word) : NULL;
    if (!kind)
        return unexpected(reader, lexer,
                          "expected initial-key, initial-ds, static-key or static-ds");
    char numbers[3][MAX_FIELD];
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        if (next(lexer) != TOKEN_WORD || strlen(lexer->word) >= MAX_FIELD)
            return unexpected(reader, lexer, "expected three numbers");
        strcpy(numbers[i], lexer->word);
    }
    if (next(lexer) != TOKEN_WORD)
        return unexpected(reader, lexer, "expected the key or digest, in quotes");
    struct key_record record;
    const char *problem = record_parse(
        &record, kind->type, (const char *[]){numbers[0], numbers[1], numbers[2]}, lexer->word);
    if (!problem && next(lexer) != TOKEN_SEMICOLON)
        return missing_semicolon(reader, lexer, "expected ';' after the anchor");
    return problem
               ?: reader->take(reader, name_of(&zone), &record, (struct key_marks){kind->state});
}

static const char *read_statement(struct anchor_reader *reader, struct lexer *lexer)
{
    bool has_kinds = strcasecmp(lexer->word, "trust-anchors") == 0 ||
                     strcasecmp(lexer->word, "managed-keys") == 0;
    if (!has_kinds && strcasecmp(lexer->word, "trusted-keys") != 0)
        return unexpected(reader, lexer, "expected trust-anchors, managed-keys or trusted-keys");
    if (next(lexer) != TOKEN_OPEN)
        return unexpected(reader, lexer, "expected '{'");
    while (next(lexer) != TOKEN_CLOSE) {
        const char *problem = read_anchor(reader, lexer, has_kinds);
        if (problem)
            return problem;
    }
    bool ended = next(lexer) == TOKEN_SEMICOLON || lexer->token == TOKEN_END;
    return ended ? NULL : missing_semicolon(reader, lexer, "expected ';' after '}'");
}

bool bind_file_detect(const char *text)
{
    struct lexer lexer = {.at = text};
    text += strspn(text, " \t\n");
    if (*text == '/' && starts_comment(text))
        return true;
    bool has_keyword = next(&lexer) == TOKEN_WORD;
    return has_keyword && next(&lexer) == TOKEN_OPEN;
}

const char *bind_file_read(struct anchor_reader *reader, const char *text)
{
    struct lexer lexer = {.at = text, .line = 1};
    const char *problem = NULL;
    while (!problem && next(&lexer) != TOKEN_END)
        problem = read_statement(reader, &lexer);
    return problem;
}
