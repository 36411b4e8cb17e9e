/* Frees what was unlinked from a cache once no thread can still be reading it.
 *
 * Each thread that uses the caches has a `reader`, and holds pointers into them only between two
 * calls of reader_quiesce, while online. One thread, the control plane, calls reclaimer_advance
 * now and then; the others never wait for a grace period, nor look at each other's state. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    RETIRED_MAX = 32768,         /* items that one reader holds until it may free them */
    RETIRED_MAX_BYTES = 8 << 20, /* and their size */
};

struct reclaimer;
struct reader;

struct reclaimer *reclaimer_new(unsigned readers);
/* No reader may be online. Frees the readers, and all that they have retired. */
void reclaimer_free(struct reclaimer *reclaimer);
/* Never blocks. What was retired is safe to free after three calls, if the readers quiesce
 * between them. */
void reclaimer_advance(struct reclaimer *reclaimer);

/* A reader starts offline. */
struct reader *reclaimer_reader(struct reclaimer *reclaimer, unsigned index);
unsigned reader_index(const struct reader *reader);
void reader_online(struct reader *reader);
void reader_offline(struct reader *reader);
/* Says that no pointer into a cache is held, and frees what has become safe. */
void reader_quiesce(struct reader *reader);

/* The same for a reader that is offline, and stays so. */
void reader_quiesce_offline(struct reader *reader);

/* The last flush that this thread has caught up with. What it inserts is stamped with that. */
uint32_t reader_generation(const struct reader *reader);
void reader_set_generation(struct reader *reader, uint32_t generation);

/* Ask before unlinking something. */
bool reader_can_retire(const struct reader *reader);
void reader_retire(struct reader *reader, void *unlinked);
