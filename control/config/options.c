#include "control/config/options.h"

#include "control/config/key.h"
#include "validator/base/util.h"

#define GAPS " ,\t"
#define KEY_LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_"

enum form {
    FORM_WORD,
    FORM_TEXT,
    FORM_PATH
};
enum flaw {
    FLAW_NONE,
    FLAW_TOO_LONG,
    FLAW_OPEN_QUOTE,
    FLAW_AFTER_QUOTE
};

static enum form form_of(const char *key)
{
    if (key_names_match(key, "file") || key_names_match(key, "tsig-file"))
        return FORM_PATH;
    return key_names_match(key, "text") || key_names_match(key, "url") ? FORM_TEXT : FORM_WORD;
}

/* `exact` is the one option without a value that goes with a free-form one. */
static bool starts_option(const char *word)
{
    size_t length = strspn(word, KEY_LETTERS);
    if (length == strlen("exact") && strncasecmp(word, "exact", length) == 0 &&
        (!word[length] || strchr(GAPS, word[length])))
        return true;
    return length > 0 && word[length] == '=';
}

static size_t unquoted_length(const char *value, enum form form)
{
    size_t length = strcspn(value, GAPS);
    while (form != FORM_WORD) {
        size_t gap = strspn(value + length, GAPS);
        const char *word = value + length + gap;
        if (!*word || starts_option(word) ||
            (form == FORM_PATH && memchr(value + length, ',', gap)))
            break;
        length += gap + strcspn(word, GAPS);
    }
    return length;
}

static enum flaw take(const char **text, size_t length, char *out)
{
    *(char *)mempcpy(out, *text, MIN(length, (size_t)OPTION_VALUE_MAX)) = '\0';
    *text += length;
    return length > OPTION_VALUE_MAX ? FLAW_TOO_LONG : FLAW_NONE;
}

static enum flaw take_quoted(const char **text, char *out)
{
    const char *at = *text;
    char quote = *at++;
    size_t length = 0;
    for (; *at && *at != quote; at++, length++) {
        at += *at == '\\' && (at[1] == quote || at[1] == '\\');
        if (length < OPTION_VALUE_MAX)
            out[length] = *at;
    }
    out[MIN(length, (size_t)OPTION_VALUE_MAX)] = '\0';
    *text = at + (*at != '\0');
    if (!*at)
        return FLAW_OPEN_QUOTE;
    if (**text && !strchr(GAPS, **text))
        return FLAW_AFTER_QUOTE;
    return length > OPTION_VALUE_MAX ? FLAW_TOO_LONG : FLAW_NONE;
}

static bool next_word(const char **text, struct value_option *option, enum flaw *flaw)
{
    *text += strspn(*text, GAPS);
    bool found = **text;
    size_t length = strcspn(*text, GAPS "=");
    option->value = "";
    if ((*text)[length] != '=' || length > OPTION_KEY_MAX) {
        *flaw = take(text, strcspn(*text, GAPS), option->key);
        return found;
    }
    take(text, length, option->key);
    ++*text;
    char *value = option->key + length + 1;
    enum form form = form_of(option->key);
    bool quoted = form != FORM_WORD && (**text == '"' || **text == '\'');
    *flaw = quoted ? take_quoted(text, value) : take(text, unquoted_length(*text, form), value);
    option->value = value;
    return true;
}

bool options_check(const char *text, struct error *error)
{
    struct value_option option;
    enum flaw flaw;
    while (next_word(&text, &option, &flaw)) {
        if (flaw == FLAW_TOO_LONG)
            return fail(error, "'%.64s' is too long; write at most %d characters", option.key,
                        OPTION_VALUE_MAX);
        if (flaw == FLAW_OPEN_QUOTE)
            return fail(error, "the quote after %s= is not closed; close it", option.key);
        if (flaw == FLAW_AFTER_QUOTE)
            return fail(error,
                        "%s= goes on after its closing quote; put a comma there, or a backslash "
                        "before a quote that is part of the value",
                        option.key);
    }
    return true;
}

bool option_is(const struct value_option *option, const char *key)
{
    return key_names_match(option->key, key);
}

const char *options_subject(const char *text, const char *subject_key, struct value_option *option)
{
    enum flaw flaw;
    for (bool first = true; next_word(&text, option, &flaw); first = false) {
        if (first && !*option->value)
            return option->key;
        if (option_is(option, subject_key))
            return option->value;
    }
    return "";
}

bool options_next(const char **text, const char *subject_key, struct value_option *option)
{
    for (;;) {
        bool first = !**text || !strchr(GAPS, **text); /* a later word has a gap before it */
        enum flaw flaw;
        if (!next_word(text, option, &flaw))
            return false;
        if (!(first && !*option->value) && !option_is(option, subject_key))
            return true;
    }
}

bool option_is_free_form(const char *key)
{
    return form_of(key) != FORM_WORD;
}

static void write_escaped(FILE *out, const char *text)
{
    for (; *text; text++) {
        if (*text == '"' || *text == '\\')
            fputc('\\', out);
        fputc(*text, out);
    }
}

void option_write(FILE *out, const char *key, const char *value, const char *folder)
{
    enum form form = form_of(key);
    if (form == FORM_WORD) {
        fprintf(out, "%s=%s", key, value);
        return;
    }
    fprintf(out, "%s=\"", key);
    if (form == FORM_PATH && *value && *value != '/')
        write_escaped(out, folder);
    write_escaped(out, value);
    fputc('"', out);
}

void options_write(FILE *out, const char *text, const char *folder)
{
    struct value_option option;
    enum flaw flaw;
    for (const char *start = text; next_word(&text, &option, &flaw); start = text) {
        bool is_path = form_of(option.key) == FORM_PATH && *option.value;
        fwrite(start, 1, is_path ? strspn(start, GAPS) : (size_t)(text - start), out);
        if (is_path)
            option_write(out, option.key, option.value, folder);
    }
}
