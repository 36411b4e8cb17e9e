/* Converting `access-control`, and its tags and views into client groups. A client is in one group,
 * so there is a group for each pair of a view and a set of tags. The main thread only. */
#pragma once

#include "control/import/draft.h"

void convert_access(struct draft *draft);

/* Afterwards: ",group=NAME" for each group that has this view, or one of these tags. Either may be
 * "". It is "" if no client has them. */
const char *access_audience(struct draft *draft, const char *view, const char *tags);
