/* Converting the clauses that name a zone: forward-zone, stub-zone and rpz. The main thread only.
 */
#pragma once

#include "control/import/draft.h"

void convert_forwarders(struct draft *draft);
/* After convert_access. */
void convert_policy_zones(struct draft *draft);
