/* Reads a policy zone or a list as its bytes arrive, gzipped or not and in any encoding, and hands
 * each rule to a sink. After a failure, discard the rules that came before it. An error names the
 * cause but not the source. Any thread but a worker; one reader belongs to one thread. */
#pragma once

#include "control/rewrite/lists/list.h"

struct list_reader;

/* Copies the options, origin included. NULL if memory is short. */
struct list_reader *list_reader_new(const struct list_options *options);
void list_reader_free(struct list_reader *reader);

/* Pieces may be of any size. After a failure, every later call gives the same error. */
bool list_reader_feed(struct list_reader *reader, const void *bytes, size_t size,
                      struct error *error);
/* Fills the report on failure too. A zone with an SOA record may have no rules; a list may not. */
bool list_reader_finish(struct list_reader *reader, struct list_report *report,
                        struct error *error);

/* All of the above for a regular file. */
bool list_read_file(const char *path, const struct list_options *options,
                    struct list_report *report, struct error *error);
