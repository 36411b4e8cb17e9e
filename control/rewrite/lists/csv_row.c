#include "control/rewrite/lists/csv_row.h"

#include "control/rewrite/lists/domains.h"

struct scanner {
    const char *start, *at, *end;
    char separator;
    bool more;
    unsigned lines;
};

static bool ends_cell(const struct scanner *scanner, char c)
{
    return c == '\n' || c == scanner->separator || (scanner->separator == ' ' && c == '\t');
}

static const char *skip_padding(const struct scanner *scanner, const char *at)
{
    while (is_blank(*at) && !ends_cell(scanner, *at))
        at++;
    return at;
}

static enum {
    CLOSED,
    STRAY,
    OPEN
} take_quoted(struct scanner *scanner, struct text *cell)
{
    unsigned lines = scanner->lines;
    for (const char *at = scanner->at + 1; at < scanner->end; at++) {
        if (*at == '\n' && (++lines > CSV_MAX_ROW_LINES || at - scanner->start > CSV_MAX_ROW_SIZE))
            return STRAY;
        if (*at != '"' || *++at == '"')
            continue;
        const char *after = skip_padding(scanner, at);
        if (!ends_cell(scanner, *after))
            return STRAY;
        *cell = (struct text){scanner->at + 1, at - 1};
        scanner->at = after;
        scanner->lines = lines;
        return CLOSED;
    }
    return scanner->more ? OPEN : STRAY;
}

static bool take_cell(struct scanner *scanner, struct text *cell)
{
    while (scanner->separator == ' ' && is_blank(*scanner->at))
        scanner->at++;
    scanner->at = skip_padding(scanner, scanner->at);
    int quoted = *scanner->at == '"' ? take_quoted(scanner, cell) : STRAY;
    if (quoted != STRAY)
        return quoted == CLOSED;
    cell->at = scanner->at;
    while (!ends_cell(scanner, *scanner->at))
        scanner->at++;
    cell->end = scanner->at;
    return true;
}

bool csv_row_take(struct csv_row *row, struct text *text, char separator, bool more)
{
    struct scanner scanner = {text->at, text->at, text->end, separator, more, .lines = 1};
    struct text line = {text->at, text_find(*text, '\n')};
    row->count = row->filled = 0;
    if (line_is_comment(line) && !(separator == ';' && text_starts(text_trim(line), ";"))) {
        text->at = line.end + 1;
        row->lines = 1;
        return true;
    }
    do {
        struct text cell;
        if (!take_cell(&scanner, &cell))
            return false;
        if (row->count < CSV_MAX_COLUMNS) {
            row->cells[row->count++] = cell = text_trim(cell);
            row->filled += !text_is_empty(cell);
        }
    } while (*scanner.at++ != '\n');
    text->at = scanner.at;
    row->lines = scanner.lines;
    return true;
}
