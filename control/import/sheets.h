/* The policy zones that an import writes for Unbound's local zones: one for each audience, and a
 * second for what it is refused, which no rule of a policy zone can say. The main thread only. */
#pragma once

#include "control/import/draft.h"

/* In the order in which Unbound consults them. */
enum audience_kind {
    FOR_VIEW,
    FOR_TAGS,
    FOR_ALL
};

struct sheet_choice {
    enum audience_kind kind;
    const char *audience; /* as access_audience gives it */
    bool refuses;
};

/* A lower one comes earlier in `response-policy`, and so wins. */
unsigned sheet_rank(struct sheet_choice choice);
/* `sheets` is an object that starts empty. `owner` is as draft_name gives it, and `record` is the
 * rest of a line of a zone file. Only if there may be side files. */
void sheets_add(struct draft *draft, json_t *sheets, struct sheet_choice choice, const char *owner,
                const char *record);
/* Names them in `response-policy`. */
void sheets_finish(struct draft *draft, json_t *sheets);
