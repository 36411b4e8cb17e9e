/* The kinds of value that a setting can have. Each is a `parse` for struct key. Control plane only.
 */
#pragma once

#include "control/config/key.h"
#include "dataplane/settings/settings.h"

typedef bool value_parser(const struct key *key, void *field, const char *text,
                          struct error *error);

/* As prefix_parse, but a '!' may come first. */
bool access_parse(struct prefix *prefix, const char *text);

value_parser parse_switch;                /* bool */
value_parser parse_number, parse_size;    /* uint64_t, from min to max */
value_parser parse_choice;                /* unsigned: its place in `argument` */
value_parser parse_text;                  /* char *, at most max long */
value_parser parse_listener;              /* struct address_list, at most max long */
value_parser parse_endpoint;              /* struct address */
value_parser parse_secret;                /* struct secret_list */
value_parser parse_ds2_type;              /* uint16_t */
value_parser parse_prefix, parse_gateway; /* struct prefix_list */
value_parser parse_access;                /* the same, where '!' makes an exception */
value_parser parse_insecure, parse_local_zone, parse_disabled_algorithms; /* struct trust_policy */
