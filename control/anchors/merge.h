/* Bringing the book into line with the configuration, whether or not that has changed since the
 * book was written. Control plane only. */
#pragma once

#include "control/anchors/anchor_set.h"

/* Doing it again changes nothing. False if there is no room; the book is then half done. */
bool book_merge(struct book *book, const struct config *config, uint64_t now);
/* When the next configured record starts or stops being valid; UINT64_MAX if none will. */
uint64_t config_next_date(const struct config *config, uint64_t now);
