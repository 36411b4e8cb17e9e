/* Bringing the anchor set into line with the configuration, whether or not that has changed since
 * the anchor set was written. Control plane only. */
#pragma once

#include "control/anchors/anchor_set.h"

/* Doing it again changes nothing. False if there is no room; the anchor set is then half done. */
bool anchor_set_merge(struct anchor_set *set, const struct config *config, uint64_t now);
/* When the next configured record starts or stops being valid; UINT64_MAX if none will. */
uint64_t config_next_date(const struct config *config, uint64_t now);
