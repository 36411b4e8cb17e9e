/* Writing a draft as YAML. Whatever its text holds stays a value or a comment. The main thread
 * only. */
#pragma once

#include "control/import/draft.h"

/* Values for keys that sigward does not have are not printed; see vet.h. */
void draft_print(const struct draft *draft, const char *origin, FILE *out);
