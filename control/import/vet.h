/* Trying a draft's values as sigward will read them. The main thread only. */
#pragma once

#include "control/import/draft.h"

/* A value that would be refused becomes a remark with the cause. Side files must have been written.
 */
bool draft_vet(struct draft *draft, struct error *error);
