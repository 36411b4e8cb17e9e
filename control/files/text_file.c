#include "control/files/text_file.h"

#include <iconv.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "validator/base/util.h"

static const char *guess_encoding(const unsigned char *bytes, size_t size)
{
    if (size >= 2 && ((bytes[0] == 0xff && bytes[1] == 0xfe) || (bytes[0] && !bytes[1])))
        return "UTF-16LE";
    if (size >= 2 && ((bytes[0] == 0xfe && bytes[1] == 0xff) || (!bytes[0] && bytes[1])))
        return "UTF-16BE";
    return "UTF-8";
}

/* NULL, with the line at which they stop being so, if the bytes are not text in that encoding. */
static char *decode(const char *encoding, char *bytes, size_t size, unsigned *line)
{
    size_t room = 2 * size + 1;
    char *text = calloc(room + 1, 1);
    char *end = text;
    iconv_t converter = iconv_open("UTF-8", encoding);
    bool opened = converter != (iconv_t)-1; // NOLINT(performance-no-int-to-ptr)
    bool done = text && opened && iconv(converter, &bytes, &size, &end, &room) != (size_t)-1 &&
                strlen(text) == (size_t)(end - text);
    if (opened)
        iconv_close(converter);
    if (done)
        return text;
    *line = 1;
    for (const char *c = text; c && *c; c++)
        *line += *c == '\n';
    free(text);
    return NULL;
}

static bool starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

static void tidy(char *text)
{
    static const struct {
        const char *from, *to;
    } swaps[] = {
        {"\r\n", "\n"},       {"\r", "\n"},
        {"\xef\xbb\xbf", ""}, /* byte-order mark, also where files were joined */
        {"\xe2\x80\x8b", ""}, /* zero-width space and */
        {"\xc2\xa0", " "},    /* no-break space, from a web page */
        {"\x1a", ""},         /* end of file, from DOS */
    };
    char *out = text;
    while (*text) {
        if (*text == '\n' || (*text >= ' ' && *text <= '~')) {
            *out++ = *text++;
            continue;
        }
        size_t i = 0;
        while (i < sizeof swaps / sizeof *swaps && !starts_with(text, swaps[i].from))
            i++;
        if (i == sizeof swaps / sizeof *swaps) {
            *out++ = *text++;
            continue;
        }
        text += strlen(swaps[i].from);
        out = mempcpy(out, swaps[i].to, strlen(swaps[i].to));
    }
    *out = '\0';
}

char *text_decode(char *bytes, size_t size, unsigned *line)
{
    const char *encoding = guess_encoding((unsigned char *)bytes, size);
    char *text = decode(encoding, bytes, size, line);
    /* Which code page it is does not matter: keys and names are ASCII, so this is a comment. */
    if (!text && strcmp(encoding, "UTF-8") == 0)
        text = decode("ISO-8859-1", bytes, size, line);
    for (char *c = text; c && *c; c++)
        if (c[0] == '\xc2' && (unsigned char)c[1] < 0xa0)
            c[0] = c[1] = '?'; /* a C1 control, which YAML refuses even in a comment */
    if (text)
        tidy(text);
    return text;
}

/* NULL if memory is short. It stops once it has more than `most`. A pipe tells no size ahead. */
static char *read_bytes(FILE *file, size_t most, size_t *size)
{
    char *bytes = NULL;
    for (size_t room = 0; *size == room && room <= most;) {
        room = MIN(4 * room + BUFSIZ, most + 1);
        char *grown = realloc(bytes, room);
        if (!grown) {
            free(bytes);
            return NULL;
        }
        bytes = grown;
        *size += fread(bytes + *size, 1, room - *size, file);
    }
    return bytes;
}

char *text_file_read(const char *path, const char *option, struct error *error)
{
    return text_file_read_at_most(path, TEXT_FILE_MAX, option, error);
}

char *text_file_read_at_most(const char *path, size_t most, const char *option, struct error *error)
{
    FILE *file = fopen(path, "re");
    size_t size = 0;
    char *bytes = file ? read_bytes(file, most, &size) : NULL;
    char *text = NULL;
    if (!bytes || ferror(file)) {
        fail(error, "cannot read %s: %m; check the path given for %s", path, option);
    } else if (size > most) {
        fail(error, "%s is larger than %zu MiB; check the path given for %s", path, most >> 20,
             option);
    } else {
        unsigned line;
        text = text_decode(bytes, size, &line);
        if (!text)
            fail(error, "%s is not a text file, from line %u on; save it as UTF-8", path, line);
    }
    if (file)
        fclose(file);
    free(bytes);
    return text;
}
