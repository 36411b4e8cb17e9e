#include "control/rewrite/lists/host_name.h"

#include <iconv.h>
#include <idn2.h>

#define LETTER(c) [c] = (c), [(c) - 'a' + 'A'] = (c)
#define SAME(c) [c] = (c)

/* Zero for what a host's label cannot hold. */
static const uint8_t folded[256] = {
    LETTER('a'), LETTER('b'), LETTER('c'), LETTER('d'), LETTER('e'), LETTER('f'), LETTER('g'),
    LETTER('h'), LETTER('i'), LETTER('j'), LETTER('k'), LETTER('l'), LETTER('m'), LETTER('n'),
    LETTER('o'), LETTER('p'), LETTER('q'), LETTER('r'), LETTER('s'), LETTER('t'), LETTER('u'),
    LETTER('v'), LETTER('w'), LETTER('x'), LETTER('y'), LETTER('z'), SAME('0'),   SAME('1'),
    SAME('2'),   SAME('3'),   SAME('4'),   SAME('5'),   SAME('6'),   SAME('7'),   SAME('8'),
    SAME('9'),   SAME('-'),   SAME('_'),
};

const char *plain_name_read(struct name_buf *name, struct text text, bool starred)
{
    /* Each character lands one place on, and a dot's place takes the next label's length. */
    size_t limit = MIN(text_size(text), NAME_MAX_SIZE - 1), at = 0, start = 0;
    unsigned labels = 0;
    if (starred && text_starts(text, "*."))
        name->wire[++at] = '*';
    for (;;) {
        for (uint8_t c; at < limit && (c = folded[(uint8_t)text.at[at]]);)
            name->wire[++at] = c;
        if (at == start)
            break;
        if (at - start > LABEL_MAX_SIZE || at + 1 == NAME_MAX_SIZE)
            return NULL;
        name->wire[start] = (uint8_t)(at - start);
        labels++;
        start = at + 1;
        if (at == limit || text.at[at] != '.')
            break;
        at++;
    }
    name->wire[start] = 0;
    name->size = (uint8_t)(start + 1);
    name->labels = (uint8_t)labels;
    return labels ? text.at + at : NULL;
}

bool text_is_ascii(struct text text)
{
    while (!text_is_empty(text) && (int8_t)*text.at >= 0)
        text.at++;
    return text_is_empty(text);
}

/* Nothing in a file names its code page. The name's country does, or else its look: Cyrillic
 * letters come in runs, and accented ones among ASCII. */
static const char *guess_code_page(const char *name)
{
    static const struct {
        const char *code_page, *countries;
    } pages[] = {
        {"CP1250", "al ba cz hr hu pl ro si sk"},
        {"CP1253", "cy gr"},
        {"CP1254", "az tr"},
        {"CP1255", "il"},
        {"CP1256", "ae eg ir sa"},
        {"CP1257", "ee lt lv"},
        {"CP874", "th"},
        {"CP932", "jp"},
        {"GB18030", "cn"},
        {"CP949", "kr"},
        {"BIG5", "hk tw"},
    };
    const char *dot = strrchr(name, '.');
    for (size_t i = 0; dot && strlen(dot + 1) == 2 && i < COUNT_OF(pages); i++)
        if (strcasestr(pages[i].countries, dot + 1))
            return pages[i].code_page;
    unsigned run = 0;
    for (; *name && run < 3; name++)
        run = (int8_t)*name < 0 ? run + 1 : 0;
    return run == 3 ? "CP1251" : "CP1252";
}

static bool convert(const char *encoding, char *from, char *to, size_t room)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if (converter == (iconv_t)-1) // NOLINT(performance-no-int-to-ptr)
        return false;
    size_t size = strlen(from) + 1;
    bool done = iconv(converter, &from, &size, &to, &room) != (size_t)-1;
    iconv_close(converter);
    return done;
}

static int look_up(const char *utf8, char ascii[NAME_TEXT_SIZE])
{
    char *result = NULL;
    int status = idn2_to_ascii_8z(utf8, &result, IDN2_NFC_INPUT | IDN2_NONTRANSITIONAL);
    if (status == IDN2_DISALLOWED) /* symbols, which IDNA2003 allowed and registries still hold */
        status = idn2_to_ascii_8z(utf8, &result, IDN2_NFC_INPUT | IDN2_TRANSITIONAL);
    if (status != IDN2_OK)
        return status;
    bool fits = text_to_string(text_of_string(result), ascii, NAME_TEXT_SIZE);
    idn2_free(result);
    return fits ? IDN2_OK : IDN2_TOO_BIG_DOMAIN;
}

bool idna_to_ascii(struct text text, char ascii[NAME_TEXT_SIZE])
{
    char given[NAME_TEXT_SIZE], utf8[NAME_TEXT_SIZE];
    if (!text_to_string(text, given, sizeof given))
        return false;
    int status = look_up(given, ascii);
    if (status == IDN2_ENCODING_ERROR && convert(guess_code_page(given), given, utf8, sizeof utf8))
        status = look_up(utf8, ascii);
    return status == IDN2_OK;
}

bool ip_from_text(struct ip_address *ip, struct text text)
{
    char string[ADDRESS_TEXT_SIZE];
    return text_to_string(text, string, sizeof string) && ip_parse(ip, string);
}

/* No top-level domain starts with a digit, but addresses, dates and amounts end so. */
static bool ends_in_number(const struct name_buf *name)
{
    size_t at = 0;
    for (unsigned i = 1; i < name->labels; i++)
        at += name->wire[at] + 1U;
    return is_digit((char)name->wire[at + 1]);
}

static bool parse_plain(struct host_name *host, struct text text)
{
    host->wildcard = text_take(&text, "*.");
    host->leading_dot = !host->wildcard && text_take(&text, ".");
    const char *end = plain_name_read(&host->name, text, false);
    if (!end || end != text.end || ends_in_number(&host->name))
        return false;
    host->final_dot = end[-1] == '.';
    host->lone_word = !host->wildcard && host->name.labels == 1 &&
                      (!host->final_dot || text_has_mixed_case(text));
    /* ".com" is what a stray blank or line end leaves of a name. */
    return !host->leading_dot || host->name.labels > 1;
}

static bool is_address(struct text text)
{
    char string[ADDRESS_TEXT_SIZE];
    struct prefix prefix;
    struct address address;
    return !text_has(text, '%') && text_to_string(text, string, sizeof string) &&
           (prefix_parse(&prefix, string) || address_parse(&address, string, 0));
}

static bool take_scheme(struct text *text)
{
    struct text rest = *text;
    while (!text_is_empty(rest) && folded[(uint8_t)*rest.at])
        rest.at++;
    bool found = rest.at > text->at && text_take(&rest, "://");
    if (found)
        *text = rest;
    return found;
}

static struct text without_port(struct text text)
{
    const char *end = text.end;
    while (end > text.at && is_digit(end[-1]))
        end--;
    return end > text.at && end < text.end && end[-1] == ':' ? (struct text){text.at, end - 1}
                                                             : text;
}

/* Security teams write example[.]com, so that nobody clicks on it. */
static bool parse_disguised(struct host_name *host, struct text text)
{
    char bare[NAME_TEXT_SIZE], ascii[NAME_TEXT_SIZE];
    size_t size = 0;
    if (text_size(text) >= sizeof bare)
        return false;
    while (!text_is_empty(text))
        bare[size++] = (char)(text_take(&text, "[.]") ? '.' : *text.at++);
    text = (struct text){bare, bare + size};
    if (text_is_ascii(text))
        return parse_plain(host, text);
    return idna_to_ascii(text, ascii) && parse_plain(host, text_of_string(ascii));
}

bool host_name_parse(struct host_name *host, struct text text)
{
    host->in_url = false;
    if (parse_plain(host, text))
        return true;
    host->why = SKIP_UNSUPPORTED;
    if (is_address(text))
        return false;
    host->in_url = take_scheme(&text);
    struct text path = text;
    while (!text_is_empty(path) && !is_one_of(*path.at, "/?#"))
        path.at++;
    text.end = path.at;
    bool has_path = !text_is_empty(path) && !text_is(path, "/");
    if (is_address(text)) {
        host->why = has_path ? SKIP_PAGE : SKIP_UNSUPPORTED;
        return false;
    }
    host->why = SKIP_MALFORMED;
    if (!parse_disguised(host, without_port(text)))
        return false;
    if (has_path && !host->lone_word && (host->in_url || *path.at == '/'))
        host->why = SKIP_PAGE;
    return !has_path;
}
