/* Asking the farm whether each anchor still fits its zone's keys, which also informs the tracker,
 * and whether each negative anchor is still needed. Control plane only. */
#pragma once

#include "control/anchors/anchor_set.h"
#include "control/farm/stub.h"

enum {
    REVALIDATIONS_AT_ONCE = 4, /* of each of the two kinds */
};

struct revalidation {
    struct revalidator *revalidator; /* NULL while it is free */
    struct stub_query *query;
    struct name_buf name, asked;
    size_t step; /* of a negative anchor's questions */
};

struct revalidator {
    const struct loop *loop;
    struct stub *stub;
    struct anchor_set *set;
    const struct trust_policy *rules; /* the configuration's; the owner renews it at a reload */
    bool changed;                     /* the anchor set has; for the owner to clear */

    uint64_t started, sampled, bogus_seen; /* by the loop's clock */
    uint64_t bogus_answers;
    size_t next_point, next_negative; /* where the search for work goes on */
    struct revalidation of_points[REVALIDATIONS_AT_ONCE], of_negatives[REVALIDATIONS_AT_ONCE];
};

void revalidator_init(struct revalidator *revalidator, const struct loop *loop, struct stub *stub,
                      struct anchor_set *set, const struct trust_policy *rules);
void revalidator_tick(struct revalidator *revalidator);
/* Gives up those under way, which judge by the anchor set as it was. They are made again. */
void revalidator_cancel(struct revalidator *revalidator);
