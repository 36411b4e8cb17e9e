#include "control/config/sources.h"

#include <string.h>

bool source_add(struct source *source, const struct key *key, const char *text, unsigned line,
                struct error *error)
{
    if (text && key_is_off(key, text))
        text = NULL;
    struct given *given = arena_alloc(&source->arena, sizeof *given);
    const char *copy = text ? arena_copy(&source->arena, text, strlen(text) + 1) : NULL;
    if (!given || (text && !copy))
        return fail(error, "the configuration has too many values; shorten its lists");
    *given = (struct given){.key = key, .text = copy, .line = line};
    *(source->last ? &source->last->next : &source->first) = given;
    source->last = given;
    return true;
}

bool source_has(const struct source *source, const struct key *key)
{
    const struct given *given = source->first;
    while (given && given->key != key)
        given = given->next;
    return given != NULL;
}

bool source_copy(struct source *source, const struct source *from, const struct key *key,
                 struct error *error)
{
    for (const struct given *given = from->first; given; given = given->next)
        if (given->key == key && !source_add(source, key, given->text, given->line, error))
            return false;
    return true;
}

static const struct given *next_value(const struct given *given, const struct key *key)
{
    while (given && (given->key != key || !given->text))
        given = given->next;
    return given;
}

bool source_agrees(const struct source *a, const struct source *b, const struct key *key)
{
    const struct given *one = next_value(a->first, key);
    const struct given *other = next_value(b->first, key);
    while (one && other && strcmp(one->text, other->text) == 0) {
        one = next_value(one->next, key);
        other = next_value(other->next, key);
    }
    return !one && !other;
}
