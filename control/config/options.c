#include "control/config/options.h"

#include <stdio.h>

#define GAPS " ,\t"

static bool next_word(const char **text, struct word *word)
{
    *text += strspn(*text, GAPS);
    size_t length = strcspn(*text, GAPS);
    snprintf(word->key, sizeof word->key, "%.*s", (int)length, *text);
    *text += length;
    char *equals = strchr(word->key, '=');
    if (equals)
        *equals = '\0';
    word->value = equals ? equals + 1 : "";
    return length > 0;
}

bool word_is(const struct word *word, const char *key)
{
    const char *given = word->key;
    while (*key && (*given == '_' ? '-' : ascii_lower((uint8_t)*given)) == *key) {
        given++;
        key++;
    }
    return !*key && !*given;
}

const char *words_subject(const char *text, const char *subject_key, struct word *word)
{
    for (bool first = true; next_word(&text, word); first = false) {
        if (first && !*word->value)
            return word->key;
        if (word_is(word, subject_key))
            return word->value;
    }
    return "";
}

bool words_next_option(const char **text, const char *subject_key, struct word *word)
{
    for (;;) {
        bool first = !**text || !strchr(GAPS, **text); /* a later word has a gap before it */
        if (!next_word(text, word))
            return false;
        if (!(first && !*word->value) && !word_is(word, subject_key))
            return true;
    }
}
