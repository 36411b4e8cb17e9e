#include <criterion/criterion.h>

#include "control/explain/diagnosis.h"
#include "validator/base/util.h"

static const enum reason reasons[] = {
#define X(id, ...) REASON_##id,
    REASONS(X)
#undef X
};

Test(diagnosis, every_failure_has_advice)
{
    for (size_t i = 0; i < COUNT_OF(reasons); i++)
        cr_expect(!reason_is_failure(reasons[i]) || advice_for(reasons[i]), "no advice for: %s",
                  reason_table[reasons[i]].sentence);
}
