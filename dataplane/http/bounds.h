/* What one HTTP connection may hold. */
#pragma once

enum {
    HTTP_MAX_STREAMS = 128,      /* requests in progress on one connection */
    HTTP_MAX_HEADERS = 16 << 10, /* octets of one request's header section */
    HTTP_MAX_BODIES = 96 << 10,  /* octets of the queries that have yet to be answered */
    HTTP_MAX_RECEIVE = 16 << 10, /* octets in one call of http_receive: a TLS record */
    HTTP_PAUSE_UNSENT = 32 << 10,
    HTTP_MAX_UNSENT = 256 << 10, /* past this, the session is finished */
};
