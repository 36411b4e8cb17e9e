#include "control/rewrite/lists/lines.h"

/* The first byte that is not printable ASCII, eight at a time. */
static const char *skip_printable(const char *at, const char *end)
{
    const uint64_t ones = UINT64_MAX / 0xff;
    for (; end - at >= 8; at += 8) {
        uint64_t word;
        memcpy(&word, at, sizeof word);
        word = le64toh(word);
        /* A borrow can mark a later byte wrongly, but never an earlier one. */
        uint64_t marks = ((word - ones * ' ') | word) & ones * 0x80;
        if (marks)
            return at + __builtin_ctzll(marks) / 8;
    }
    while (at < end && (int8_t)*at >= ' ')
        at++;
    return at;
}

static bool is_ascii_or_end(const char *at, const char *end)
{
    return at == end || (int8_t)*at >= 0;
}

/* In place. Returns the new size. */
static size_t tidy(char *line, size_t size)
{
    static const struct {
        const char *from;
        char to;
    } swaps[] = {
        {"\xef\xbb\xbf", 0},                /* byte-order mark, also where files were joined */
        {"\xe2\x80\x8b", 0},                /* zero-width space */
        {"\xe2\x80\x8e", 0},                /* marks of direction */
        {"\xe2\x80\x8f", 0},   {"\x1a", 0}, /* end of file, from DOS */
        {"\xc2\xa0", ' '},                  /* no-break space */
        {"\xe3\x80\x80", ' '},              /* ideographic space */
    };
    struct text rest = {line, line + size};
    char *out = line;
    while (!text_is_empty(rest)) {
        size_t i = (int8_t)*rest.at >= ' ' ? COUNT_OF(swaps) : 0;
        while (i < COUNT_OF(swaps) && !text_take(&rest, swaps[i].from))
            i++;
        if (i < COUNT_OF(swaps)) {
            if (swaps[i].to)
                *out++ = swaps[i].to;
            continue;
        }
        char c = *rest.at++;
        bool lone = (out == line || (int8_t)out[-1] >= 0) && is_ascii_or_end(rest.at, rest.end);
        *out++ = (char)(c == '\xa0' && lone ? ' ' : c); /* a code page's no-break space */
    }
    return (size_t)(out - line);
}

static void hold(struct line_splitter *splitter, struct text text)
{
    size_t size = MIN(text_size(text), sizeof splitter->line - splitter->held);
    memcpy(splitter->line + splitter->held, text.at, size);
    splitter->held += size;
    splitter->overlong |= size < text_size(text);
}

static bool release(struct line_splitter *splitter, bool unterminated)
{
    struct line line = {
        .text = {splitter->line, splitter->line + tidy(splitter->line, splitter->held)},
        .number = ++splitter->count,
        .overlong = splitter->overlong,
        .unterminated = unterminated,
    };
    splitter->held = 0;
    splitter->overlong = false;
    return splitter->take(splitter->context, &line);
}

bool lines_feed(struct line_splitter *splitter, const char *bytes, size_t size)
{
    const char *at = bytes, *end = bytes + size;
    while (at < end) {
        bool ends_crlf = splitter->after_cr && *at == '\n';
        splitter->after_cr = false;
        at += ends_crlf;
        struct line line = {.text = {at, at}};
        bool plain = !splitter->held;
        while ((at = skip_printable(at, end)) < end && *at != '\n' && *at != '\r')
            plain &= *at++ == '\t';
        line.text.end = at;
        if (at == end || !plain)
            hold(splitter, line.text);
        if (at == end)
            break;
        splitter->after_cr = *at++ == '\r';
        if (plain)
            line.number = ++splitter->count;
        if (plain ? !splitter->take(splitter->context, &line) : !release(splitter, false))
            return false;
    }
    return true;
}

bool lines_finish(struct line_splitter *splitter)
{
    return !splitter->held || release(splitter, true);
}
