/* The bytes of a cache snapshot, as docs/contributing.md gives them. The reader is safe on any
 * bytes. Any thread. */
#pragma once

#include <stdio.h>

#include "control/cache/fingerprint.h"
#include "dataplane/cache/answer.h"
#include "dataplane/setup/error.h"

#define SNAPSHOT_FILE "cache"

enum {
    SNAPSHOT_CHECKSUM_SIZE = 32, /* SHA-256 of all before it, which the writer appends */
};

struct snapshot_header {
    uint64_t saved; /* on the validation clock */
    struct fingerprint fingerprint;
};

/* The moment of saving or loading. */
struct snapshot_time {
    uint64_t validation; /* Unix time */
    uint64_t speed;      /* of that clock */
    uint32_t loop;       /* seconds */
    uint32_t serve_stale;
};

/* Errors show on the stream. */
void snapshot_write_header(FILE *stream, const struct snapshot_header *header);
/* Each returns whether the item was worth keeping. */
bool snapshot_write_answer(FILE *stream, const struct answer_item *item,
                           const struct snapshot_time *now);
bool snapshot_write_link(FILE *stream, const struct link_item *item,
                         const struct snapshot_time *now);

/* One of the two, which the caller is to insert or free. */
struct snapshot_item {
    struct answer_item *answer;
    struct link_item *link;
};

struct snapshot_reader {
    FILE *stream;
    struct snapshot_header header;
    uint64_t left; /* bytes of items */
};

/* Checks the whole stream against its checksum, and reads the header. The error has no remedy. */
bool snapshot_open(struct snapshot_reader *reader, FILE *stream, struct error *error);
/* Reads the next answer or link that is still of use, aged. False at the end. */
bool snapshot_next(struct snapshot_reader *reader, const struct snapshot_time *now,
                   struct snapshot_item *item);
