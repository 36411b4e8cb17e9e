/* RDATA: checked once against a table of layouts, then trusted. Any thread. */
#pragma once

#include "validator/base/arena.h"
#include "validator/wire/name.h"

/* The data of one record, with its names expanded. */
struct rdata {
    struct rdata *next;
    const uint8_t *bytes;     /* in the case it came in */
    const uint8_t *canonical; /* RFC 4034 6.2, as amended by RFC 6840 5.1 */
    uint16_t size;
    bool duplicate;
};

enum {
    RDATA_MAX_NAMES = 2,
};

/* Reads all of `from` as RDATA of `type`. NULL if it is malformed (the cursor has then failed)
 * or the arena is full. Unknown types pass intact (RFC 3597). */
struct rdata *rdata_unpack(struct arena *arena, uint16_t type, struct cursor *from);

/* Writes RDATA that rdata_unpack has accepted with its names expanded, and returns its size. With
 * no `out`, it only measures. */
size_t rdata_expand(uint16_t type, struct cursor from, uint8_t *out);

/* The offsets of the names that may be compressed on the way out (RFC 3597 4). */
size_t rdata_compressible_names(uint16_t type, const struct rdata *rdata,
                                size_t offsets[RDATA_MAX_NAMES]);

/* Canonical order, RFC 4034 6.3. */
int rdata_compare(const struct rdata *a, const struct rdata *b);
