/* The stage that turns UTF-16 and UTF-32 into UTF-8, and refuses files that are known not to be
 * text. Code pages pass as they are, since they agree on ASCII. It belongs to its reader's thread.
 */
#pragma once

#include <iconv.h>

#include "control/rewrite/lists/stage.h"
#include "dataplane/setup/error.h"

struct utf8_stage {
    struct next_stage next;
    struct error *error;
    size_t unit; /* bytes in a code unit; 0 until it is known */
    iconv_t converter;
    size_t held;
    char in[STAGE_PIECE / 2], out[STAGE_PIECE];
};

bool utf8_feed(struct utf8_stage *stage, const char *bytes, size_t size);
bool utf8_finish(struct utf8_stage *stage);
void utf8_free(struct utf8_stage *stage);
