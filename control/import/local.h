/* Converting `local-zone`, `local-data` and views. Records become `local-data` where they can. What
 * a zone does with other names, and all that is only for some clients, takes a policy zone. The
 * main thread only. */
#pragma once

#include "control/import/draft.h"

/* After convert_access. */
void convert_local_zones(struct draft *draft);
