/* Downloading a list by HTTP or HTTPS. It blocks, so it is for a helper thread. No error holds the
 * URL, which may hold a secret. */
#pragma once

#include "control/rewrite/lists/reader.h"

/* What makes the next request conditional (RFC 9110 13.1). Each is "" if the server gave none. */
struct http_validators {
    char etag[256], last_modified[64];
    /* Not 0 if the list may have changed again within the second of `last_modified`: the Unix time
     * after which that is no longer sent. */
    uint64_t doubtful_after;
};

struct download {
    const char *url;
    struct list_reader *reader; /* is fed the body, and not finished */
    const atomic_bool *cancelled;
    struct http_validators validators; /* those to send, and then those received */

    bool not_modified;
    bool may_be_cut; /* it ended within a line, and only the connection's end said so */
};

bool download_run(struct download *download, struct error *error);
/* Any thread. */
bool download_check_url(const char *url, struct error *error);
