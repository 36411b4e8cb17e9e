#include "control/rewrite/lists/utf8.h"

#include <errno.h>
#include <string.h>

#include "validator/base/util.h"

enum {
    PROBE = 512, /* the bytes that decide the encoding */
};

static bool starts(const struct utf8_stage *stage, const char *magic, size_t size)
{
    return stage->held >= size && memcmp(stage->in, magic, size) == 0;
}

static const char *other_kind(const struct utf8_stage *stage)
{
    static const struct {
        const char *magic, *kind;
    } kinds[] = {
        {"PK\3\4", "a ZIP archive or a spreadsheet"},
        {"\xd0\xcf\x11\xe0", "a spreadsheet or another office document"},
        {"%PDF-", "a PDF document"},
        {"\3757zXZ", "packed with xz"},
        {"BZh91AY", "packed with bzip2"},
        {"\x28\xb5\x2f\xfd", "packed with zstd"},
        {"\x1f\x8b", "packed with gzip twice"},
    };
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (starts(stage, kinds[i].magic, strlen(kinds[i].magic)))
            return kinds[i].kind;
    return NULL;
}

/* Without a byte-order mark, the zeros of ASCII characters tell. NULL for an encoding of bytes. */
static const char *wide_encoding(const struct utf8_stage *stage)
{
    size_t size = MIN(stage->held, PROBE), zeros[4] = {0};
    for (size_t i = 0; i < size; i++)
        zeros[i % 4] += !stage->in[i];
    size_t even = zeros[0] + zeros[2], odd = zeros[1] + zeros[3], units = size / 4;
    if (starts(stage, "\xff\xfe\0\0", 4) ||
        (units && zeros[3] == units && zeros[2] > units / 2 && zeros[0] <= units / 2))
        return "UTF-32LE";
    if (starts(stage, "\0\0\xfe\xff", 4) ||
        (units && zeros[0] == units && zeros[1] > units / 2 && zeros[3] <= units / 2))
        return "UTF-32BE";
    if (starts(stage, "\xff\xfe", 2) || (odd > size / 16 && odd > 8 * even + 1))
        return "UTF-16LE";
    if (starts(stage, "\xfe\xff", 2) || (even > size / 16 && even > 8 * odd + 1))
        return "UTF-16BE";
    return NULL;
}

static bool choose_encoding(struct utf8_stage *stage)
{
    const char *kind = other_kind(stage);
    if (kind)
        return fail(stage->error, "it is %s; give it as text or CSV, plain or gzipped", kind);
    const char *encoding = wide_encoding(stage);
    if (encoding) {
        stage->converter = iconv_open("UTF-8", encoding);
        if (stage->converter == (iconv_t)-1) // NOLINT(performance-no-int-to-ptr)
            return fail(stage->error, "cannot convert it from %s: %m", encoding);
    }
    stage->unit = !encoding ? 1 : strstr(encoding, "16") ? 2 : 4;
    return true;
}

/* Leaves only the start of a character held. */
static bool drain(struct utf8_stage *stage)
{
    if (!stage->unit && !choose_encoding(stage))
        return false;
    char *in = stage->in, *out = stage->out;
    if (stage->unit == 1) {
        size_t size = stage->held;
        stage->held = 0;
        return stage->next.feed(stage->next.context, in, size);
    }
    size_t room = sizeof stage->out; /* enough: two bytes make three at most */
    while (iconv(stage->converter, &in, &stage->held, &out, &room) == (size_t)-1 &&
           errno == EILSEQ) {
        *out++ = '?';
        room--;
        in += stage->unit;
        stage->held -= stage->unit;
    }
    memmove(stage->in, in, stage->held);
    return stage->next.feed(stage->next.context, stage->out, (size_t)(out - stage->out));
}

bool utf8_feed(struct utf8_stage *stage, const char *bytes, size_t size)
{
    while (size && stage->unit != 1) {
        size_t part = MIN(size, sizeof stage->in - stage->held);
        memcpy(stage->in + stage->held, bytes, part);
        stage->held += part;
        bytes += part;
        size -= part;
        if ((stage->unit || stage->held >= PROBE) && !drain(stage))
            return false;
    }
    return !size || stage->next.feed(stage->next.context, bytes, size);
}

bool utf8_finish(struct utf8_stage *stage)
{
    if (!drain(stage))
        return false;
    /* `echo >>` adds a line end of one byte. */
    return !stage->held || (stage->held == 1 && stage->in[0] == '\n') ||
           fail(stage->error, "it is cut off in the middle of a character");
}

void utf8_free(struct utf8_stage *stage)
{
    if (stage->unit > 1)
        iconv_close(stage->converter);
}
