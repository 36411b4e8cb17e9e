#include "control/config/sources.h"

#include <stdlib.h>
#include <string.h>

#include "control/config/options.h"

/* The key's chain, or else the first that is unused, or SOURCE_MAX_KEYS. */
static size_t place_of(const struct source *source, const struct key *key)
{
    size_t i = 0;
    while (i < SOURCE_MAX_KEYS && source->by_key[i].first && source->by_key[i].first->key != key)
        i++;
    return i;
}

bool source_add(struct source *source, const struct key *key, const char *text, unsigned line,
                struct error *error)
{
    size_t place = place_of(source, key);
    if (source->count == SOURCE_MAX_VALUES || place == SOURCE_MAX_KEYS)
        return fail(error, "the configuration has over %d values; shorten its lists",
                    SOURCE_MAX_VALUES);
    size_t size = text && !key_is_off(key, text) ? strlen(text) + 1 : 0;
    struct given *given = malloc(sizeof *given + size);
    if (!given)
        return fail(error, "out of memory; shorten the configuration's lists");
    *given = (struct given){.key = key, .line = line};
    given->text = size ? memcpy(given + 1, text, size) : NULL;
    *(source->last ? &source->last->next : &source->first) = given;
    struct given *sibling = source->by_key[place].last;
    *(sibling ? &sibling->sibling : &source->by_key[place].first) = given;
    source->last = source->by_key[place].last = given;
    source->count++;
    return true;
}

bool source_copy(struct source *source, const struct source *from, const struct key *key,
                 struct error *error)
{
    for (const struct given *given = source_first(from, key); given; given = given->sibling)
        if (!source_add(source, key, given->text, given->line, error))
            return false;
    return true;
}

void source_free(struct source *source)
{
    while (source->first) {
        struct given *given = source->first;
        source->first = given->next;
        free(given->option_lines);
        free(given);
    }
    *source = (struct source){0};
}

const struct given *source_first(const struct source *source, const struct key *key)
{
    size_t place = place_of(source, key);
    return place < SOURCE_MAX_KEYS ? source->by_key[place].first : NULL;
}

bool source_has(const struct source *source, const struct key *key)
{
    return source_first(source, key) != NULL;
}

static const struct given *skip_empty(const struct given *given)
{
    while (given && !given->text)
        given = given->sibling;
    return given;
}

bool source_agrees(const struct source *a, const struct source *b, const struct key *key)
{
    const struct given *one = skip_empty(source_first(a, key));
    const struct given *other = skip_empty(source_first(b, key));
    while (one && other && strcmp(one->text, other->text) == 0) {
        one = skip_empty(one->sibling);
        other = skip_empty(other->sibling);
    }
    return !one && !other;
}

static bool quotes(const char *message, const char *word)
{
    size_t length = strlen(word);
    for (const char *at = strchr(message, '\''); at; at = strchr(at + 1, '\''))
        if (strncmp(at + 1, word, length) == 0 && at[1 + length] == '\'')
            return true;
    return false;
}

unsigned given_line(const struct given *given, const char *message)
{
    const char *text = given->text;
    struct value_option option;
    for (size_t i = 0; given->option_lines && text && options_next(&text, "", &option); i++)
        if (quotes(message, option.key) || quotes(message, option.value) ||
            (*option.value == '/' && strstr(message, option.value)))
            return given->option_lines[i];
    return given->line;
}
