/* Converting the plain settings of the server clause, and its trust anchors. The main thread only.
 */
#pragma once

#include "control/import/draft.h"

void convert_server(struct draft *draft);
