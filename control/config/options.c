#include "control/config/options.h"

#include <stdio.h>

#define GAPS " ,\t"

static bool next_word(const char **text, struct value_option *option)
{
    *text += strspn(*text, GAPS);
    size_t length = strcspn(*text, GAPS);
    snprintf(option->key, sizeof option->key, "%.*s", (int)length, *text);
    *text += length;
    char *equals = strchr(option->key, '=');
    if (equals)
        *equals = '\0';
    option->value = equals ? equals + 1 : "";
    return length > 0;
}

bool option_is(const struct value_option *option, const char *key)
{
    const char *given = option->key;
    while (*key && (*given == '_' ? '-' : ascii_lower((uint8_t)*given)) == *key) {
        given++;
        key++;
    }
    return !*key && !*given;
}

const char *options_subject(const char *text, const char *subject_key, struct value_option *option)
{
    for (bool first = true; next_word(&text, option); first = false) {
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
        if (!next_word(text, option))
            return false;
        if (!(first && !*option->value) && !option_is(option, subject_key))
            return true;
    }
}
