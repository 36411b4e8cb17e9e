/* What the operator can do about a verdict. Any thread. */
#pragma once

#include "validator/verdict/reason.h"

/* NULL where nothing needs doing; never for a failure. */
const char *advice_for(enum reason reason);
