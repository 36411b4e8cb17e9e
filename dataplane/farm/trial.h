/* Finding out whether a resolver that replies can answer anything at all. Control plane only.
 *
 * Failed queries prove nothing, as clients may ask only for broken names; nor does a failed
 * `. NS`, as a private farm may have no root. Either only starts a trial, in which the resolver is
 * asked questions that it should be able to answer. Any answer, to those or to a client, clears
 * it. */
#pragma once

#include "dataplane/farm/probe.h"
#include "dataplane/settings/settings.h"

enum {
    TRIAL_PROBES = 8,
};

struct trial {
    struct loop *loop;
    struct resolver *resolver;
    bool failed; /* the verdict: it answers nothing */

    /* Private. */
    uint64_t answered, unanswered; /* its totals when it was last cleared */
    uint64_t next_round;           /* 0 while there is no doubt */
    bool in_round;                 /* and all of its probes were sent */
    unsigned failed_rounds;
    size_t next_zone, next_peer;
    struct kept_question proven; /* what last cleared it in a trial */
    struct probe probes[TRIAL_PROBES];
};

void trial_init(struct trial *trial, struct loop *loop, struct resolver *resolver);
/* For the resolver at this place in the roster. Call it many times a second. */
void trial_tick(struct trial *trial, const struct roster *roster, unsigned place,
                const struct settings *settings, bool answers_checks);
/* Ends the probes under way. The verdict stands. */
void trial_suspend(struct trial *trial);
