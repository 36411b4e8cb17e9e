/* The fields of a record in a zone file (RFC 1035 5.1), once its comments and parentheses are gone.
 * Any thread. */
#pragma once

#include "control/rewrite/lists/text.h"
#include "validator/wire/records.h"

/* What stands between a record's owner and its data. */
struct zone_head {
    bool has_ttl, other_class;
    uint32_t ttl;
    uint16_t type;
};

/* Takes the next field, in which a backslash may escape a blank. */
struct text zone_field(struct text *rest);

/* `origin` may be "no name", and then a relative name fails. */
bool zone_name_parse(struct name_buf *name, struct text field, struct name origin);
/* Takes the first field if it is a name without escapes, which nearly all are. */
bool zone_plain_name_take(struct name_buf *name, struct text *rest, struct name origin);
/* Seconds, or BIND's 1w2d3h4m5s. */
bool zone_ttl_parse(uint32_t *ttl, struct text field);
bool zone_head_take(struct zone_head *head, struct text *rest);
/* The wire form, in `out`; or empty if the text is malformed. */
struct bytes zone_data_parse(uint8_t out[UINT16_MAX], uint16_t type, struct text text,
                             struct name origin);
