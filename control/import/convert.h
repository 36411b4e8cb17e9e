/* Turning Unbound's statements into settings. The main thread only. */
#pragma once

#include "control/import/draft.h"

/* After this, every statement has gone into a setting or has a remark. */
void convert(struct draft *draft);
