/* HTTP's text, as views of bytes that need not end in a zero. Any thread. */
#pragma once

#include "validator/wire/records.h"

#define TEXT(literal) ((struct bytes){(const uint8_t *)(literal), sizeof(literal) - 1})

enum {
    DECIMAL_SIZE = 10
}; /* of 32 bits */

static inline struct bytes text_from(struct bytes text, size_t offset)
{
    return (struct bytes){text.data + offset, text.size - offset};
}

/* Whether `text` is `lower` in any case. */
static inline bool text_is(struct bytes text, struct bytes lower)
{
    if (text.size != lower.size)
        return false;
    if (bytes_equal(text, lower))
        return true;
    for (size_t i = 0; i < text.size; i++)
        if (ascii_lower(text.data[i]) != lower.data[i])
            return false;
    return true;
}

static inline bool text_starts(struct bytes text, struct bytes lower)
{
    return text.size >= lower.size && text_is((struct bytes){text.data, lower.size}, lower);
}

/* Takes what precedes the first `separator` off `rest`, or all of it if there is none. */
static inline struct bytes text_cut(struct bytes *rest, char separator)
{
    const uint8_t *found = memchr(rest->data, separator, rest->size);
    struct bytes first = {rest->data, found ? (size_t)(found - rest->data) : rest->size};
    *rest = text_from(*rest, first.size + (found != NULL));
    return first;
}

static inline struct bytes text_trim(struct bytes text)
{
    while (text.size > 0 && (text.data[0] == ' ' || text.data[0] == '\t'))
        text = text_from(text, 1);
    while (text.size > 0 && (text.data[text.size - 1] == ' ' || text.data[text.size - 1] == '\t'))
        text.size--;
    return text;
}

/* Writes no zero, and returns the end. */
static inline uint8_t *text_put_decimal(uint8_t *at, uint32_t value)
{
    uint8_t *end = at + 1;
    for (uint32_t rest = value; rest >= 10; rest /= 10)
        end++;
    for (uint8_t *digit = end; digit > at; value /= 10)
        *--digit = (uint8_t)('0' + value % 10);
    return end;
}

static inline uint8_t *text_put(uint8_t *at, struct bytes text)
{
    memcpy(at, text.data, text.size);
    return at + text.size;
}
