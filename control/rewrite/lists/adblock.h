/* Adblock's `||name^` and `@@||name^`, each with or without `$important`. A rule beats every rule
 * of a lower rank at or below its name, wherever in the list either stands, so the names are held
 * until the end. It belongs to its reader's thread. */
#pragma once

#include "control/rewrite/lists/collector.h"

struct adblock {
    struct text_buffer blocks, overrides; /* of struct held_name: the lowest rank, and the others */
    uint64_t count, override_count;
    bool has_exceptions;
};

bool adblock_is_heading(struct text line);
bool adblock_recognizes(struct text line);

bool adblock_line(struct adblock *adblock, struct collector *collector, const struct line *line);
bool adblock_finish(struct adblock *adblock, struct collector *collector);
void adblock_free(struct adblock *adblock);
