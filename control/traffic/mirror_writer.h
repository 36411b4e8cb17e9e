/* Carries what the workers copy to one mirror, oldest first, to a file, pipe or socket, and never
 * waits for its reader. While that is slow the mirror fills, and the workers count what they then
 * drop. Control plane only. */
#pragma once

#include "control/sigward/daemon.h"
#include "dataplane/observe/records.h"

enum {
    SPOOL_BATCH = 32 << 10,                    /* bytes gathered for one write */
    SPOOL_MAX_RECORD = DNS_MAX_MESSAGE + 1024, /* a message in any format */
};

struct spool {
    /* The owner's to set, with the rest zeroed. */
    struct daemon *daemon;
    unsigned mirror;
    uint64_t limit; /* of messages to write */
    /* Writes at most SPOOL_MAX_RECORD bytes, and returns how many. */
    size_t (*encode)(struct spool *spool, const struct copy *copy, uint8_t *out);
    /* From the loop: the descriptor takes more, has `wanted` events, or has failed. */
    void (*ready)(struct spool *spool, uint32_t events);
    uint32_t wanted;
    bool paused; /* only what is put in by hand goes out */

    uint64_t written; /* messages */
    uint64_t lost, refused_before, filter;
    unsigned workers;
    struct watch watch;
    bool is_file, is_watched;
    int old_flags;
    size_t size, sent, messages; /* of the batch */
    uint8_t batch[SPOOL_BATCH + SPOOL_MAX_RECORD];
};

/* Has the workers start copying. False if memory is short. */
bool spool_open(struct spool *spool, struct name suffix);
/* Has them stop. What they have copied can still be written. */
void spool_seal(struct spool *spool);
/* Seals and detaches it. What was not written counts as dropped. */
void spool_close(struct spool *spool);
uint64_t spool_dropped(const struct spool *spool);

/* Takes the descriptor over. */
void spool_attach(struct spool *spool, int fd);
/* Closes it, if there is one. A pipe is first given the rest of a batch that it has a part of. */
void spool_detach(struct spool *spool);

/* Adds bytes of the format's own, no more than a few hundred, to a spool with no batch in hand. */
void spool_put(struct spool *spool, const void *bytes, size_t size);

enum spool_state {
    SPOOL_IDLE, /* nothing is left to write */
    SPOOL_BUSY,
    SPOOL_FAILED, /* with errno set; the batch is dropped, and a file is cut back to before it */
};

/* Writes for a few milliseconds at most. */
enum spool_state spool_pump(struct spool *spool);
/* For the program's end: pumps, and waits, until it is not busy or this time has come. */
enum spool_state spool_drain(struct spool *spool, uint64_t deadline);
