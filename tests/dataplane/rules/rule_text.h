/* Rules from text, and lookups as text. */
#pragma once

#include "dataplane/rules/rule_builder.h"

/* A trigger is NAME, *.NAME, +NAME for both, client:PREFIX or answer:PREFIX. An action is nxdomain,
 * nodata, pass, drop, tcp, refuse or log; or one record: an IPv4 or IPv6 address, or >NAME for a
 * CNAME. Its TTL is 60, or follows a slash. The rule lasts until the next call. */
struct rule rule_from_text(const char *trigger, const char *action);
/* Each line is "TRIGGER ACTION", after a minus sign to remove it. `old` and `report` may be NULL.
 */
struct rule_table *table_from_text(const struct rule_table *old, const char *lines,
                                   struct rule_report *report);
/* For a NAME, client:ADDRESS or answer:ADDRESS: the trigger and the action or records, or "". */
const char *table_match_text(const struct rule_table *table, const char *subject);

#define EXPECT_MATCH(table, subject, text) cr_expect_str_eq(table_match_text(table, subject), text)
/* ns. h. 7 1 2 3 4 */
#define TEST_SOA                                                                                   \
    ((struct bytes){(const uint8_t *)"\0\6\0\1\0\0\0\5\0\33\2ns\0\1h\0"                            \
                                     "\0\0\0\7\0\0\0\1\0\0\0\2\0\0\0\3\0\0\0\4",                   \
                    37})
