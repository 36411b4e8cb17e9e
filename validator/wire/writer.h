/* Writing records with name compression. A writer's first error sticks. Any thread. */
#pragma once

#include "validator/wire/query.h"
#include "validator/wire/rdata.h"

enum {
    WRITER_MAX_TARGETS = 64,
};

struct writer {
    uint8_t *base;
    size_t at, end;
    bool failed;
    /* Set while writing records that may be moved or left out later: nothing will point at them. */
    bool no_new_targets;
    size_t target_count;
    uint8_t latest[NAME_MAX_SIZE + 1]; /* by a name's size: a target's index plus one, or 0 */
    struct {
        const uint8_t *name; /* must stay valid while the writer is in use */
        uint16_t offset;
        uint8_t before; /* of the same size, as in `latest` */
    } targets[WRITER_MAX_TARGETS];
};

/* Starts a message with a zeroed header and this question, in class IN. */
void writer_start(struct writer *writer, uint8_t *buffer, size_t size, struct question question);
/* Returns the offset of the record's TTL. */
size_t writer_record(struct writer *writer, struct name owner, uint16_t type, uint32_t ttl,
                     const struct rdata *rdata);
