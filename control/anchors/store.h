/* Keeping the anchor set in --state-dir. Control plane only. */
#pragma once

#include "control/anchors/anchor_set.h"

struct store {
    char *saved;          /* what the file stands for */
    bool barred;          /* the file that is there is not ours to replace */
    bool behind;          /* the last save failed */
    struct error problem; /* why, for either */
    struct error loss;    /* what was not taken up at the start; empty if all was */
};

/* `directory` may be NULL, here and below. A file that cannot be used is logged, and leaves the
 * anchor set empty. */
void store_load(struct store *store, const char *directory, struct anchor_set *set);
/* The same for --check: a damaged file stays where it is. */
void store_inspect(const char *directory, struct anchor_set *set);
/* Writes only if there is a change. Returns NULL, or why it is not saved, which is logged once. */
const char *store_save(struct store *store, const char *directory, const struct anchor_set *set);
void store_free(struct store *store);
