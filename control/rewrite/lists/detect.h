/* Tells from its first lines what a file is. Each line of a sample ends in LF. Any thread. */
#pragma once

#include "control/rewrite/lists/list.h"
#include "control/rewrite/lists/text.h"

/* "an HTML page" or the like, if it is what a server sends in place of a list; or NULL. */
const char *detect_other_document(struct text sample);
/* LIST_AUTO if no line is a rule in any format. */
enum list_format detect_format(struct text sample);
