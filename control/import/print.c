#include "control/import/print.h"

#include <string.h>

#include "control/config/keys.h"

enum {
    WIDTH = 98,
};

static void put_ascii(FILE *out, const char *text, size_t length)
{
    for (const unsigned char *c = (const unsigned char *)text; length-- > 0; c++) {
        if (*c >= ' ' && *c <= '~')
            fputc(*c, out);
        else
            fprintf(out, "\\x%02x", *c);
    }
}

/* Broken into lines at spaces. */
static void put_comment(FILE *out, const char *label, const char *text)
{
    size_t column = (size_t)fprintf(out, "\n# %s", label);
    while (*text) {
        size_t length = strcspn(text, " ");
        if (column + length > WIDTH)
            column = (size_t)fprintf(out, "\n#");
        fputc(' ', out);
        put_ascii(out, text, length);
        column += 1 + length;
        text += length + (text[length] == ' ');
    }
    fputc('\n', out);
}

/* In double quotes, unless it is one plain word. */
static void put_value(FILE *out, const char *text)
{
    static const char plain[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789";
    if (*text && !text[strspn(text, plain)]) {
        fprintf(out, "%s\n", text);
        return;
    }
    fputc('"', out);
    for (const unsigned char *c = (const unsigned char *)text; *c; c++) {
        if (*c == '"' || *c == '\\') {
            fprintf(out, "\\%c", *c);
        } else if (*c < ' ' || *c == 0x7f) {
            fprintf(out, "\\x%02x", *c);
        } else if (*c >= 0xe0 && *c < 0xf0 && c[1] && c[2]) { /* some of these end a line */
            fprintf(out, "\\u%04x", (*c & 15) << 12 | (c[1] & 63) << 6 | (c[2] & 63));
            c += 2;
        } else {
            fputc(*c, out);
        }
    }
    fputs("\"\n", out);
}

static void put_origins(FILE *out, const struct draft *draft, const struct key *key)
{
    json_t *seen = json_object();
    for (const struct statement *at = draft->statements; at; at = at->next) {
        if (!at->became || strcmp(at->became, key->name) != 0 || json_object_get(seen, at->key))
            continue;
        fprintf(out, "%s%s", json_object_size(seen) ? ", " : "# From ", at->key);
        json_object_set_new(seen, at->key, json_true());
    }
    if (json_object_size(seen))
        fputs(".\n", out);
    json_decref(seen);
}

static void put_setting(FILE *out, const struct draft *draft, const struct key *key)
{
    bool is_first = true;
    for (const struct draft_value *value = draft->values; value; value = value->next) {
        if (!value->text || strcmp(value->key, key->name) != 0)
            continue;
        if (is_first) {
            fputc('\n', out);
            put_origins(out, draft, key);
            fprintf(out, "%s:%s", key->name, key->list ? "\n" : "");
        }
        is_first = false;
        fputs(key->list ? "  - " : " ", out);
        put_value(out, value->text);
    }
}

static void put_statement(FILE *out, const struct statement *statement)
{
    fprintf(out, "#     %s%s:", statement->clause ? "  " : "", statement->key);
    for (size_t i = 0; i < statement->count; i++) {
        const char *argument = statement->arguments[i];
        const char *quote = strchr(argument, '"')                     ? "'"
                            : !*argument || strpbrk(argument, " \t'") ? "\""
                                                                      : "";
        fprintf(out, " %s", quote);
        put_ascii(out, argument, strlen(argument));
        fputs(quote, out);
    }
    const char *file = basename(statement->file);
    fputs("  (", out);
    put_ascii(out, file, strlen(file));
    fprintf(out, ":%u)\n", statement->line);
}

/* Each text once, with all the statements that it is about. */
static void put_remarks(FILE *out, const struct draft *draft, enum remark_kind kind)
{
    static const char *const labels[REMARK_KIND_COUNT] = {
        "TODO:", "Differs:", "No equivalent:", "Not needed:"};
    json_t *by_text = json_object();
    for (const struct remark *remark = draft->remarks; remark; remark = remark->next) {
        if (remark->kind != kind)
            continue;
        if (!json_object_get(by_text, remark->text))
            json_object_set_new_nocheck(by_text, remark->text, json_object());
        json_t *statements = json_object_get(by_text, remark->text);
        char number[32];
        snprintf(number, sizeof number, "%zu", json_object_size(statements));
        if (remark->statement)
            draft_remember(statements, number, remark->statement);
    }
    const char *text;
    json_t *statements;
    json_object_foreach (by_text, text, statements) {
        put_comment(out, labels[kind], text);
        for (void *at = json_object_iter(statements); at;
             at = json_object_iter_next(statements, at))
            put_statement(out, draft_recall(statements, json_object_iter_key(at)));
    }
    json_decref(by_text);
}

void draft_print(const struct draft *draft, const char *origin, FILE *out)
{
    fputs("# Imported from ", out);
    put_ascii(out, origin, strlen(origin));
    fputs(".\n# Settings that it leaves out have sigward's defaults, not Unbound's.\n", out);
    put_remarks(out, draft, REMARK_TODO);
    for (const struct key *key = keys; key < keys + key_count; key++)
        put_setting(out, draft, key);
    for (enum remark_kind kind = REMARK_DIFFERS; kind < REMARK_KIND_COUNT; kind++)
        put_remarks(out, draft, kind);
}
