#include "control/sigwardctl/print.h"

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "validator/base/util.h"

enum {
    GAP = 2,
    WIDEST_COLUMN = 64, /* a longer cell pushes the rest of its own row along */
    DELETE = 0x7f,
};

/* These return the width of what they print, and with `out` NULL they only measure. */

/* jansson has checked that it is UTF-8. */
static size_t put_text(FILE *out, const char *text)
{
    size_t width = 0;
    for (const unsigned char *c = (const unsigned char *)text; *c; c++) {
        bool is_c1 = c[0] == 0xc2 && c[1] < 0xa0;
        int shown = *c == '\t' ? ' ' : is_c1 || *c < ' ' || *c == DELETE ? '?' : *c;
        c += is_c1;
        width += (shown & 0xc0) != 0x80;
        if (out)
            putc_unlocked(shown, out);
    }
    return width;
}

static size_t put_item(FILE *out, const json_t *value)
{
    if (json_is_string(value))
        return put_text(out, json_string_value(value));
    char *text =
        json_is_null(value) ? NULL : json_dumps(value, JSON_ENCODE_ANY | JSON_REAL_PRECISION(12));
    size_t width = put_text(out, text ?: "-");
    free(text);
    return width;
}

static size_t put_value(FILE *out, const json_t *value)
{
    if (!json_is_array(value))
        return put_item(out, value);
    size_t width = json_array_size(value) == 0 ? put_text(out, "none") : 0;
    for (size_t i = 0; i < json_array_size(value); i++) {
        width += put_text(out, i > 0 ? " " : "");
        width += put_item(out, json_array_get(value, i));
    }
    return width;
}

static void pad(FILE *out, size_t used, size_t width)
{
    fprintf(out, "%*s", (int)(MAX(used, width) - used + GAP), "");
}

static bool is_table(const json_t *value)
{
    for (size_t i = 0; i < json_array_size(value); i++)
        if (!json_is_object(json_array_get(value, i)))
            return false;
    return json_array_size(value) > 0;
}

/* Maps each key that any row has to its width. */
static json_t *measure_columns(const json_t *rows, size_t count)
{
    json_t *columns = json_object();
    for (size_t i = 0; i < count; i++) {
        const char *key;
        json_t *cell;
        json_object_foreach (json_array_get(rows, i), key, cell) {
            if (!json_object_get(columns, key))
                json_object_set_new(columns, key, json_integer((json_int_t)put_text(NULL, key)));
            json_t *widest = json_object_get(columns, key);
            json_int_t width = (json_int_t)put_value(NULL, cell);
            if (width > json_integer_value(widest) && width <= WIDEST_COLUMN)
                json_integer_set(widest, width);
        }
    }
    return columns;
}

/* With no row, the headings. */
static void print_row(FILE *out, json_t *columns, const json_t *row)
{
    const char *key;
    json_t *width;
    size_t left = json_object_size(columns);
    json_object_foreach (columns, key, width) {
        size_t used = row ? put_value(out, json_object_get(row, key)) : put_text(out, key);
        if (--left > 0)
            pad(out, used, (size_t)json_integer_value(width));
    }
    putc('\n', out);
}

void print_tables(FILE *out, json_t *reply, size_t most_rows)
{
    const char *key;
    json_t *rows;
    json_object_foreach (reply, key, rows) {
        if (!is_table(rows))
            continue;
        if (json_object_size(reply) > 1) {
            putc('\n', out);
            put_text(out, key);
            fputs(":\n", out);
        }
        size_t count = MIN(json_array_size(rows), most_rows);
        json_t *columns = measure_columns(rows, count);
        print_row(out, columns, NULL);
        for (size_t i = 0; i < count; i++)
            print_row(out, columns, json_array_get(rows, i));
        json_decref(columns);
    }
}

void print_values(FILE *out, json_t *reply, size_t across)
{
    const char *key;
    json_t *value;
    size_t key_width = 0;
    size_t value_width = 0;
    size_t total = 0;
    json_object_foreach (reply, key, value) {
        if (is_table(value))
            continue;
        key_width = MAX(key_width, put_text(NULL, key));
        value_width = MAX(value_width, put_value(NULL, value));
        total++;
    }
    size_t printed = 0;
    json_object_foreach (reply, key, value) {
        if (is_table(value))
            continue;
        pad(out, put_text(out, key), key_width);
        size_t used = put_value(out, value);
        printed++;
        if (printed % across == 0 || printed == total)
            putc('\n', out);
        else
            pad(out, used, value_width + GAP);
    }
}

void print_reply(FILE *out, json_t *reply)
{
    const json_t *lines = json_object_get(reply, "text");
    if (!json_is_array(lines)) {
        print_values(out, reply, 1);
        print_tables(out, reply, SIZE_MAX);
    }
    for (size_t i = 0; i < json_array_size(lines); i++) {
        put_item(out, json_array_get(lines, i));
        putc('\n', out);
    }
}

void print_json(FILE *out, const json_t *reply)
{
    char *text = json_dumps(reply, JSON_ENSURE_ASCII | JSON_REAL_PRECISION(15));
    for (const char *c = text; c && *c; c++) {
        if (*c == DELETE) /* the one control character that jansson leaves */
            fputs("\\u007f", out);
        else
            putc_unlocked(*c, out);
    }
    putc('\n', out);
    free(text);
}
