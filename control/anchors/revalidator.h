/* Asking the farm whether each anchor still fits its zone's keys, which also feeds the tracker, and
 * whether each negative anchor is still needed. Control plane only. */
#pragma once

#include "control/anchors/anchor_set.h"
#include "control/sigward/daemon.h"

enum {
    CHECKS_AT_ONCE = 4, /* of each of the two kinds */
};

struct check {
    struct checks *checks; /* NULL while it is free */
    struct inquiry *inquiry;
    struct name_buf name, asked;
    size_t step; /* of a negative anchor's questions */
};

struct checks {
    struct daemon *daemon;
    struct book *book;
    bool changed; /* the book has; for the owner to clear */

    uint64_t started, sampled, bogus_seen; /* by the loop's clock */
    uint64_t bogus_answers;
    size_t next_point, next_negative; /* where the search for work goes on */
    struct check of_points[CHECKS_AT_ONCE], of_negatives[CHECKS_AT_ONCE];
};

void checks_init(struct checks *checks, struct daemon *daemon, struct book *book);
void checks_tick(struct checks *checks);
/* Gives up those under way, which judge by the book as it was. They are made again. */
void checks_cancel(struct checks *checks);
