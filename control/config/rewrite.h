/* The keys --local-data and --dns64, and the records that --ddr-name stands for. Control plane
 * only. */
#pragma once

#include "control/config/values.h"

/* The records while they are being read. Zeroed, it is empty. */
struct local_records {
    struct local_record **items;
    size_t count, capacity;
};

value_parser parse_local_data; /* struct local_records */
value_parser parse_dns64;      /* struct settings */

/* Builds settings->local_data, and empties `records`. */
bool rewrite_settle(struct settings *settings, struct local_records *records, struct error *error);
void rewrite_free(struct settings *settings, struct local_records *records);
