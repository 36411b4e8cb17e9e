/* The EDNS options that we read in a response from the farm. Each function is safe on any bytes.
 * Any thread; nothing here allocates. */
#pragma once

#include "validator/wire/upstream.h"

/* The options of the response's OPT record, for option_read. Empty if it has none. */
struct cursor response_options(struct bytes response);

/* How many bits of the subnet that was sent the response is good for, which is 0 if it has no such
 * option (RFC 7871 7.3). False if it is about another subnet, and so has to be dropped. */
bool response_subnet_scope(struct bytes response, const struct subnet_option *sent, uint8_t *scope);
bool response_has_subnet(struct bytes response);

/* Where the zone wants its errors reported (RFC 9567 5). False if the response does not say. */
bool response_report_agent(struct bytes response, struct name_buf *agent);
