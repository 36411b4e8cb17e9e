/* The deep health check: finding out whether a resolver that replies can answer anything at all.
 * Control thread only; no worker runs any of this.
 *
 * Failed queries prove nothing, as clients may ask only for broken names; nor does a failed
 * `. NS`, as a private farm may have no root. Either only starts a deep check, in which the
 * resolver is asked questions that it should be able to answer. Any answer, to those or to a
 * client, clears it. */
#pragma once

#include "dataplane/farm/probe.h"
#include "dataplane/settings/settings.h"

enum {
    DEEP_CHECK_PROBES = 8,
};

struct deep_check {
    struct loop *loop;
    struct resolver *resolver;
    bool failed; /* the verdict: it answers nothing */

    /* Private. */
    uint64_t answered, unanswered; /* its totals when it was last cleared */
    uint64_t next_round;           /* 0 while there is no doubt */
    bool in_round;                 /* and all of its probes were sent */
    unsigned failed_rounds;
    size_t next_zone, next_peer;
    struct kept_question proven; /* what last cleared it in a deep check */
    struct probe probes[DEEP_CHECK_PROBES];
};

void deep_check_init(struct deep_check *check, struct loop *loop, struct resolver *resolver);
/* For the resolver at this place in the roster. Call it many times a second. */
void deep_check_tick(struct deep_check *check, const struct roster *roster, unsigned place,
                     const struct settings *settings, bool answers_checks);
/* Ends the probes under way. The verdict stands. */
void deep_check_suspend(struct deep_check *check);
