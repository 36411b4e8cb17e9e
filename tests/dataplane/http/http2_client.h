/* An nghttp2 client joined to one of our sessions. Frames that no real client would send can be
 * slipped in. */
#pragma once

#include <nghttp2/nghttp2.h>

#include "dataplane/http/http.h"

struct h2_response {
    char fields[256]; /* a line for each */
    size_t body_size;
    uint8_t body[128]; /* its start */
    uint32_t reset;    /* the error code */
    bool is_closed;
};

struct h2_client {
    struct counters counters;
    struct http_session *server;
    nghttp2_session *library;
    bool has_goaway;
    uint32_t goaway_error;
    struct h2_response responses[4096];
};

extern struct h2_client h2;

/* The two have exchanged their settings after this. */
void h2_connect(void);
void h2_disconnect(void);

/* `fields` are names and values in turn, up to NULL. `body` must stay until it is sent. */
int32_t h2_request(const char *method, const char *target, const char *const fields[],
                   const struct bytes *body);
int32_t h2_get(void);
int32_t h2_post(const struct bytes *body);
const struct h2_response *h2_response(int32_t stream);

void h2_send(void);
void h2_send_frame(uint8_t type, uint8_t flags, int32_t stream, struct bytes payload);
void h2_read(void);
/* Sends and reads until both sides are quiet. */
void h2_exchange(void);
/* Gives each waiting query this reply, and returns how many there were. */
unsigned h2_answer_all(struct bytes reply);
