#include "control/config/sources.h"

bool source_add(struct source *source, const struct key *key, const char *text, unsigned line,
                struct error *error)
{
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
