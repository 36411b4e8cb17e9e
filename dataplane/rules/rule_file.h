/* A rule table as a file: the last good copy of a feed. Any thread but a worker.
 *
 * Version 1. Numbers are big-endian, and a string is a 16-bit size and that many bytes.
 *
 *   "sigward rules\n", a 16-bit version
 *   blocks: a 32-bit size of at most 128 KiB, and that many bytes
 *     the first holds two strings: the note and the SOA record
 *     the others hold whole rules, and the last is empty
 *   the SHA-256 of all that
 *
 * A rule starts with a byte: its trigger times 16, plus its action.
 *   triggers: 0 name, 1 wildcard, 2 both, 3 client, 4 answer
 *   actions: 0 NXDOMAIN, 1 NODATA, 2 pass, 3 drop, 4 TCP only, 5 data, 6 refuse, 7 log
 * Then comes a name in wire form and lower case, or an IPv6 address and a byte of prefix length,
 * with IPv4 mapped. For data, a string of records follows; an empty one repeats the last. */
#pragma once

#include <stdio.h>

#include "dataplane/rules/rule_builder.h"

enum {
    RULE_FILE_VERSION = 1,
    RULE_NOTE_MAX = 8192,
};

/* Whatever the caller keeps with the rules, such as where and when it got them. */
struct rule_note {
    size_t size;
    uint8_t bytes[RULE_NOTE_MAX];
};

/* `note` may be NULL in both. The caller flushes the stream. */
bool rule_file_write(FILE *stream, const struct rule_table *table, const struct rule_note *note,
                     struct error *error);
/* Reads to the end of the stream. NULL if it is damaged, from a later release or past a limit. */
struct rule_table *rule_file_read(FILE *stream, struct rule_limits limits, struct rule_note *note,
                                  struct error *error);
