/* Carries what the workers copy to one mirror, oldest first, to a file, pipe or socket, and never
 * waits for its reader. While that is slow the mirror fills, and the workers count what they then
 * drop. Control plane only. */
#pragma once

#include "control/workers/workers.h"
#include "dataplane/observe/records.h"

enum {
    WRITER_BATCH = 32 << 10,                    /* bytes gathered for one write */
    WRITER_MAX_RECORD = DNS_MAX_MESSAGE + 1024, /* a message in any format */
};

struct mirror_writer {
    /* The owner's to set, with the rest zeroed. */
    struct loop *loop;
    const struct workers *workers;
    unsigned mirror;
    uint64_t limit; /* of messages to write */
    /* Writes at most WRITER_MAX_RECORD bytes, and returns how many. */
    size_t (*encode)(struct mirror_writer *writer, const struct copy *copy, uint8_t *out);
    /* From the loop: the descriptor takes more, has `wanted` events, or has failed. */
    void (*ready)(struct mirror_writer *writer, uint32_t events);
    uint32_t wanted;
    bool paused; /* only what is put in by hand goes out */

    uint64_t written; /* messages */
    uint64_t lost, refused_before;
    uint64_t selection; /* by which the workers choose what to copy, and mark their copies */
    unsigned worker_count;
    struct watch watch;
    bool is_file, is_watched;
    int old_flags;
    size_t size, sent, messages; /* of the batch */
    uint8_t batch[WRITER_BATCH + WRITER_MAX_RECORD];
};

/* Has the workers start copying. False if memory is short. */
bool mirror_writer_open(struct mirror_writer *writer, struct name suffix);
/* Has them stop. What they have copied can still be written. */
void mirror_writer_seal(struct mirror_writer *writer);
/* Seals and detaches it. What was not written counts as dropped. */
void mirror_writer_close(struct mirror_writer *writer);
uint64_t mirror_writer_dropped(const struct mirror_writer *writer);

/* Takes the descriptor over. */
void mirror_writer_attach(struct mirror_writer *writer, int fd);
/* Closes it, if there is one. A pipe is first given the rest of a batch that it has a part of. */
void mirror_writer_detach(struct mirror_writer *writer);

/* Adds bytes of the format's own, no more than a few hundred, to a mirror writer with no batch in
 * hand. */
void mirror_writer_put(struct mirror_writer *writer, const void *bytes, size_t size);

enum mirror_writer_state {
    WRITER_IDLE, /* nothing is left to write */
    WRITER_BUSY,
    WRITER_FAILED, /* with errno set; the batch is dropped, and a file is cut back to before it */
};

/* Writes for a few milliseconds at most. */
enum mirror_writer_state mirror_writer_pump(struct mirror_writer *writer);
/* For the program's end: pumps, and waits, until it is not busy or this time has come. */
enum mirror_writer_state mirror_writer_drain(struct mirror_writer *writer, uint64_t deadline);
