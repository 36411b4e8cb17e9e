/* A host's name as a list gives it: in any case, in Unicode, with `*.` before it, or as a URL. Any
 * thread. */
#pragma once

#include "control/rewrite/lists/list.h"
#include "control/rewrite/lists/text.h"

struct host_name {
    struct name_buf name;
    bool wildcard, leading_dot, final_dot;
    bool lone_word; /* such as "Domain" or "No.", which may as well be a heading */
    bool in_url;
    enum list_skip why; /* after a failure */
};

bool host_name_parse(struct host_name *host, struct text text);

/* Reads letters, digits, `-`, `_` and dots as far as they go, as a name below the root; with
 * `starred`, also a first label of `*`. Returns where it stopped, or NULL if that is no name. */
const char *plain_name_read(struct name_buf *name, struct text text, bool starred);

bool text_is_ascii(struct text text);
/* The ASCII form of a name in UTF-8 or a code page (UTS 46). */
bool idna_to_ascii(struct text text, char ascii[NAME_TEXT_SIZE]);
bool ip_from_text(struct ip_address *ip, struct text text);
