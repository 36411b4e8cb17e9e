#include "control/config/suggest.h"

#include "control/config/foreign.h"
#include "control/config/keys.h"
#include "validator/base/util.h"
#include "validator/wire/name.h"

enum {
    LONGEST_NAME = 64,
    LONG_NAME = 9, /* which may have two slips, and still be known */
};

static bool same_letter(char given, char known)
{
    return (given == '_' ? '-' : ascii_lower((uint8_t)given)) == (uint8_t)known;
}

/* Letters added, left out or changed, and neighbours swapped. */
static unsigned count_slips(const char *given, const char *known)
{
    size_t rows = strnlen(given, LONGEST_NAME), columns = strnlen(known, LONGEST_NAME);
    unsigned slips[LONGEST_NAME + 1][LONGEST_NAME + 1];
    for (size_t i = 0; i <= rows; i++) {
        for (size_t j = 0; j <= columns; j++) {
            if (i == 0 || j == 0) {
                slips[i][j] = (unsigned)(i + j);
                continue;
            }
            unsigned changed = slips[i - 1][j - 1] + !same_letter(given[i - 1], known[j - 1]);
            slips[i][j] = MIN(changed, MIN(slips[i - 1][j], slips[i][j - 1]) + 1);
            if (i > 1 && j > 1 && same_letter(given[i - 1], known[j - 2]) &&
                same_letter(given[i - 2], known[j - 1]))
                slips[i][j] = MIN(slips[i][j], slips[i - 2][j - 2] + 1);
        }
    }
    return slips[rows][columns];
}

static const char *near_miss(const char *name, bool is_flag)
{
    static const char *const other_flags[] = {"config", "help", "version", "import"};
    const char *nearest = NULL;
    unsigned fewest = strlen(name) >= LONG_NAME ? 3 : strlen(name) > 3 ? 2 : 1;
    for (size_t i = 0; i < key_count + (is_flag ? COUNT_OF(other_flags) : 0); i++) {
        const char *known = i < key_count ? keys[i].name : other_flags[i - key_count];
        unsigned slips = count_slips(name, known);
        if (slips < fewest) {
            fewest = slips;
            nearest = known;
        }
    }
    return nearest;
}

const char *suggest_key(const char *name, bool is_flag, struct error *remedy)
{
    const char *advice = key_find(name) ? NULL : foreign_advice(name);
    const char *near = near_miss(name, is_flag);
    /* Of the two, a single slip is the likelier: some of the other programs' keys are patterns. */
    if (near && (!advice || count_slips(name, near) == 1))
        fail(remedy, is_flag ? "did you mean --%s?" : "did you mean '%s'?", near);
    else
        fail(remedy, "%s", advice ?: "see sigward --help");
    return remedy->text;
}
