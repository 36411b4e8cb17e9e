/* What the anchor service shares with its commands. Control plane only. */
#pragma once

#include "control/anchors/revalidator.h"
#include "control/anchors/store.h"

struct anchors {
    struct anchor_set set;
    struct store store;
    struct revalidator revalidator;
    bool unapplied;     /* the anchor set is ahead of what is in force */
    uint64_t last_try;  /* to apply and save it, by the loop's clock */
    uint64_t next_date; /* at which a configured record starts or stops being valid */
    struct error trouble;
};

/* Puts `draft`, a changed copy of the anchor set, into force, and takes it over. On failure nothing
 * has changed. `unsaved` gets NULL, or why it will not outlast a restart. */
bool anchors_adopt(struct daemon *daemon, struct anchor_set *draft, const char **unsaved,
                   struct error *error);
/* Whether `anchor list` and the metrics show it. */
bool anchors_shows(const struct trust_point *point, const struct anchor_key *key);
const char *anchors_state_name(const struct anchor_key *key);
