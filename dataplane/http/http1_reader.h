/* Reads one HTTP/1.1 request (RFC 9112), however its octets are split. It is strict wherever a
 * proxy in front might disagree on where the request ends. One thread per reader. */
#pragma once

#include "dataplane/http/request.h"

enum http1_stage {
    AT_REQUEST_LINE,
    AT_FIELD,
    AT_BODY,
    AT_CHUNK_SIZE,
    AT_CHUNK,
    AT_CHUNK_END,
    AT_TRAILER,
    AT_END, /* `request` is a query or a refusal */
};

/* It starts zeroed. */
struct http1_reader {
    struct http_request request;
    enum http1_stage stage;
    uint32_t line_octets; /* of all lines so far, chunks' included */
    uint32_t searched;    /* of the unfinished line, so that no octet is read twice */
    uint32_t body_octets; /* that have been announced */
    uint32_t left;        /* of the body or chunk */
    bool is_version_0, has_host, has_length, is_chunked, expects_continue, asks_keep_alive;
    bool is_last;       /* no request may follow on this connection */
    bool owes_continue; /* the client waits for "100 Continue" */
};

/* Returns how much of `input` it has used. Give it the rest again, with what follows. That rest is
 * less than HTTP_MAX_HEADERS octets, unless the stage is AT_END. */
size_t http1_read(struct http1_reader *reader, struct bytes input);
