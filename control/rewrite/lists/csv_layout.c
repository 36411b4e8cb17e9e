#include "control/rewrite/lists/csv_layout.h"

#include "control/rewrite/lists/csv_row.h"
#include "control/rewrite/lists/domains.h"

enum {
    MAX_HEADING_ROWS = 30,
    MAX_NAMES_IN_HEADINGS = 2,
    SEEN_BITS = 1 << 18,
};

/* A column earns these for each different value, so a regulator's own address, the same in every
 * row, earns little. */
enum worth {
    WORTH_FILE = 1,
    WORTH_ABBREVIATION = 1, /* Sr.No. */
    WORTH_PAGE = 8,
    WORTH_URL = 14,
    WORTH_MIXED_CASE = 15, /* J.Smith */
    WORTH_NAME = 16,
};

static bool is_file_name(struct text cell)
{
    static const char *const endings[] = {".pdf", ".doc", ".docx", ".xls", ".xlsx", ".odt",
                                          ".rtf", ".txt", ".csv",  ".htm", ".html", ".php",
                                          ".jpg", ".png", ".exe",  ".dll", ".xml"};
    const char *dot = memrchr(cell.at, '.', text_size(cell));
    for (size_t i = 0; dot && i < COUNT_OF(endings); i++)
        if (text_is((struct text){dot, cell.end}, endings[i]))
            return true;
    return false;
}

static unsigned worth_of(struct text cell)
{
    /* "no." heads a column more often than it names Norway. */
    if (text_size(cell) < 2 || !text_has((struct text){cell.at, cell.end - 1}, '.'))
        return 0;
    struct entry_survey survey = domains_survey(cell);
    if (!survey.names)
        return survey.urls ? WORTH_URL : survey.pages ? WORTH_PAGE : 0;
    if (is_file_name(cell))
        return WORTH_FILE;
    if (!text_has_mixed_case(cell))
        return WORTH_NAME;
    return cell.end[-1] == '.' ? WORTH_ABBREVIATION : WORTH_MIXED_CASE;
}

/* A clash of hashes only costs a column one value. */
static bool is_new(uint8_t seen[SEEN_BITS / 8], unsigned column, struct text cell)
{
    uint32_t hash = 2166136261U + column; /* FNV-1a */
    for (; !text_is_empty(cell); cell.at++)
        hash = (hash ^ (uint8_t)*cell.at) * 16777619U;
    hash = (hash ^ hash >> 16) % SEEN_BITS;
    bool known = seen[hash / 8] >> hash % 8 & 1;
    seen[hash / 8] |= (uint8_t)(1U << hash % 8);
    return !known;
}

static bool holds_name(const struct csv_row *row)
{
    for (unsigned i = 0; i < row->count; i++)
        if (worth_of(row->cells[i]))
            return true;
    return false;
}

static bool holds_number(const struct csv_row *row)
{
    for (unsigned i = 0; i < row->count; i++)
        if (!text_is_empty(row->cells[i]) && is_digit(*row->cells[i].at))
            return true;
    return false;
}

static unsigned next_row_width(struct text rest, char separator)
{
    struct csv_row row = {.filled = 0};
    while (!row.filled && !text_is_empty(rest))
        csv_row_take(&row, &rest, separator, false);
    return row.count;
}

/* The header holds only words, and is fuller than a title or an export's details above it. Those
 * may hold a name, but then it must fit the rows below, or it is a remark among the data. Returns
 * what follows it. */
static struct text find_header(struct csv_layout *layout, struct csv_row *header,
                               struct text sample)
{
    struct text body = sample;
    struct csv_row row;
    unsigned lines = 0, fullest = 1, named = 0;
    header->count = 0;
    for (unsigned rows = 0; rows < MAX_HEADING_ROWS && named <= MAX_NAMES_IN_HEADINGS;) {
        csv_row_take(&row, &sample, layout->separator, false);
        if (text_is_empty(sample))
            break;
        lines += row.lines;
        rows += row.filled > 0;
        if (holds_name(&row)) {
            named++;
        } else if (row.filled > fullest && !holds_number(&row) &&
                   (!named || next_row_width(sample, layout->separator) == row.count)) {
            *header = row;
            layout->heading_lines = lines;
            body = sample;
        }
        fullest = MAX(fullest, row.filled);
    }
    return body;
}

static bool suggests_names(struct text heading)
{
    static const char *const words[] = {"domain", "domen", "domein", "domin", "domän",
                                        "омен",   "host",  "fqdn",   "block"};
    for (size_t i = 0; i < COUNT_OF(words); i++)
        if (text_contains(heading, words[i]))
            return true;
    return false;
}

/* Returns the best column's score. */
static unsigned try_separator(struct csv_layout *layout, struct text sample)
{
    unsigned scores[CSV_MAX_COLUMNS] = {0}, named[CSV_MAX_COLUMNS] = {0}, best = 0;
    uint8_t seen[SEEN_BITS / 8] = {0};
    struct csv_row header, row;
    for (struct text body = find_header(layout, &header, sample); !text_is_empty(body);) {
        csv_row_take(&row, &body, layout->separator, false);
        layout->rows += row.filled > 0;
        layout->full_rows += row.filled && row.count == header.count;
        for (unsigned i = 0; i < row.count; i++) {
            unsigned worth = worth_of(row.cells[i]);
            named[i] += worth > 0;
            scores[i] += worth && is_new(seen, i, row.cells[i]) ? worth : 0;
        }
    }
    for (unsigned i = 0; i < CSV_MAX_COLUMNS; i++) {
        /* The header only settles a close call. */
        unsigned score = scores[i] + (suggests_names(csv_cell(&header, i)) ? scores[i] / 3 : 0);
        if (score > best) {
            best = score;
            layout->column = i;
            layout->named_rows = named[i];
        }
    }
    /* A wrong separator leaves whole rows as cells, which may pass for several names. */
    return 2 * layout->full_rows > layout->rows && best ? best + best / 8 + 1 : best;
}

static unsigned count_lines_with(struct text sample, char separator)
{
    unsigned count = 0;
    for (; !text_is_empty(sample); sample.at++) {
        struct text line = {sample.at, text_find(sample, '\n')};
        count += !text_starts(line, "#") && text_has(line, separator);
        sample.at = line.end;
    }
    return count;
}

bool csv_layout_find(struct csv_layout *layout, struct text sample)
{
    unsigned best = 0, best_lines = 0;
    for (const char *separator = ",;\t| "; *separator; separator++) {
        /* Blanks would also cut a remark into words, so they are the last resort. */
        if (*separator == ' ' && best && 2 * layout->named_rows >= layout->rows)
            break;
        struct csv_layout tried = {.separator = *separator};
        unsigned score = try_separator(&tried, sample);
        unsigned lines = count_lines_with(sample, *separator);
        if (score > best || (score && score == best && lines > best_lines && *separator != ' ')) {
            *layout = tried;
            best = score;
            best_lines = lines;
        }
    }
    return best > 0;
}
