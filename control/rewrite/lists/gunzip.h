/* The stage that unpacks gzip, and passes anything else as it is. It belongs to its reader's
 * thread. */
#pragma once

#define ZLIB_CONST
#include <zlib.h>

#include "control/rewrite/lists/stage.h"
#include "dataplane/setup/error.h"

struct gunzip {
    struct next_stage next;
    struct error *error;
    enum {
        GUNZIP_UNKNOWN,
        GUNZIP_PLAIN,
        GUNZIP_IN_MEMBER,
        GUNZIP_AFTER_MEMBER
    } state;
    bool holds_first_byte;
    z_stream stream;
    char out[STAGE_PIECE];
};

bool gunzip_feed(struct gunzip *gunzip, const char *bytes, size_t size);
bool gunzip_finish(struct gunzip *gunzip);
void gunzip_free(struct gunzip *gunzip);
