/* Pieces of text that end in no NUL, and buffers that grow. Any thread. */
#pragma once

#include <stdlib.h>

#include "validator/base/util.h"
#include "validator/wire/name.h"

struct text {
    const char *at, *end;
};

struct line {
    struct text text; /* without its line end */
    uint64_t number;
    bool overlong;     /* `text` is only its start */
    bool unterminated; /* the last, and it has no line end */
};

static inline struct text text_of_string(const char *string)
{
    return (struct text){string, string + strlen(string)};
}

static inline size_t text_size(struct text text)
{
    return (size_t)(text.end - text.at);
}

static inline bool text_is_empty(struct text text)
{
    return text.at == text.end;
}

static inline bool is_blank(char c)
{
    return c == ' ' || c == '\t';
}

static inline bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static inline bool is_one_of(char c, const char *set)
{
    while (*set && *set != c)
        set++;
    return *set != '\0';
}

/* Fixed-width exports pad with NULs. */
static inline bool is_padding(char c)
{
    return c == ' ' || c == '\0' || (c >= '\t' && c <= '\r');
}

static inline struct text text_trim(struct text text)
{
    while (text.at < text.end && is_padding(*text.at))
        text.at++;
    while (text.at < text.end && is_padding(text.end[-1]))
        text.end--;
    return text;
}

/* These ignore the case of `text`; the other argument is in lower case. */
static inline bool text_starts(struct text text, const char *prefix)
{
    for (; *prefix; prefix++, text.at++)
        if (text.at == text.end || ascii_lower((uint8_t)*text.at) != (uint8_t)*prefix)
            return false;
    return true;
}

static inline bool text_is(struct text text, const char *word)
{
    return text_size(text) == strlen(word) && text_starts(text, word);
}

static inline bool text_contains(struct text text, const char *word)
{
    while (!text_is_empty(text) && !text_starts(text, word))
        text.at++;
    return !text_is_empty(text);
}

static inline bool text_take(struct text *text, const char *prefix)
{
    bool starts = text_starts(*text, prefix);
    text->at += starts ? strlen(prefix) : 0;
    return starts;
}

/* The first such character, or the end. */
static inline const char *text_find(struct text text, char c)
{
    return memchr(text.at, c, text_size(text)) ?: text.end;
}

static inline bool text_has(struct text text, char c)
{
    return text_find(text, c) != text.end;
}

static inline bool text_has_mixed_case(struct text text)
{
    bool lower = false, upper = false;
    for (; !text_is_empty(text); text.at++) {
        lower |= *text.at >= 'a' && *text.at <= 'z';
        upper |= *text.at >= 'A' && *text.at <= 'Z';
    }
    return lower && upper;
}

/* Takes the next word, which is empty at the end. */
static inline struct text text_word(struct text *text)
{
    const char *at = text->at;
    while (at < text->end && is_blank(*at))
        at++;
    const char *start = at;
    while (at < text->end && !is_blank(*at))
        at++;
    text->at = at;
    return (struct text){start, at};
}

/* False if it does not fit or holds a NUL. */
static inline bool text_to_string(struct text text, char *string, size_t room)
{
    if (text_size(text) >= room || text_has(text, '\0'))
        return false;
    *(char *)mempcpy(string, text.at, text_size(text)) = '\0';
    return true;
}

struct text_buffer {
    char *bytes;
    size_t size, room;
};

/* False if memory is short. */
static inline bool text_buffer_add(struct text_buffer *buffer, const void *bytes, size_t size)
{
    if (!buffer->bytes || size > buffer->room - buffer->size) {
        size_t room = 2 * (buffer->size + size) + 1;
        char *grown = realloc(buffer->bytes, room);
        if (!grown)
            return false;
        buffer->bytes = grown;
        buffer->room = room;
    }
    memcpy(buffer->bytes + buffer->size, bytes, size);
    buffer->size += size;
    return true;
}

static inline struct text text_in(const struct text_buffer *buffer)
{
    return buffer->bytes ? (struct text){buffer->bytes, buffer->bytes + buffer->size}
                         : text_of_string("");
}
