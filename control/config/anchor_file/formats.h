/* The forms in which anchors are written. Each reader takes text as text_file_read gives it, and
 * returns NULL, or what is wrong at reader->line. Control plane only. */
#pragma once

#include "control/config/anchor_file/record.h"

struct anchor_reader {
    enum key_state unmarked; /* the state of a record about which its file says nothing */
    /* Returns NULL, or why the record cannot be taken. */
    const char *(*take)(struct anchor_reader *reader, struct name zone,
                        const struct key_record *record, struct key_marks marks);
    unsigned line;
};

/* Zone-file records: root.key, root.ds, the output of dig, and Unbound's RFC 5011 file. */
const char *zone_file_read(struct anchor_reader *reader, const char *text);
/* The line of the first KEYDATA record, or 0. BIND keeps its RFC 5011 state in those. */
unsigned zone_file_find_keydata(const char *text);

/* BIND's trust-anchors, managed-keys and trusted-keys statements. */
bool bind_file_detect(const char *text);
const char *bind_file_read(struct anchor_reader *reader, const char *text);

/* IANA's root-anchors.xml (RFC 7958). */
bool xml_file_detect(const char *text);
const char *xml_file_read(struct anchor_reader *reader, const char *text);
