/* A transport turns a connection's bytes into DNS messages, and back. The connection table does the
 * rest, in the same way for each. The worker's thread only. */
#pragma once

#include "dataplane/io/tls.h"

/* One connection's state, of which each transport uses its part. It starts zeroed. */
struct transport_state {
    struct stream stream; /* messages with their lengths */
    struct tls_session tls;
    struct http_session *http;
    bool closing;
};

struct stream_message {
    struct bytes bytes; /* valid until the next call */
    int32_t http_stream;
};

struct transport_status {
    size_t unsent;
    size_t held; /* other memory that only the client can free, as for part of a message */
    bool has_message;
    bool wants_input;
    bool has_input;    /* so `read` need not wait for the socket */
    bool is_exhausted; /* no more messages will come */
    bool is_finished;  /* nor is any reply still wanted */
};

/* None may block. Those that return bool give false on an error, and the connection must close. */
struct stream_transport {
    enum transport kind;
    /* If it is encrypted: the handshake is done. `stream.in` holds what has been decrypted already,
     * which is at most a record. May be NULL. */
    bool (*start)(struct transport_state *state);
    struct transport_status (*status)(const struct transport_state *state);
    /* Reads the socket at most once. Only if it wants input. */
    bool (*read)(struct transport_state *state, int fd);
    /* False if no message waits. */
    bool (*take)(struct transport_state *state, struct stream_message *message);
    /* Once for each message that was taken. With no bytes, the query was dropped. */
    bool (*queue)(struct transport_state *state, struct stream_message reply);
    size_t (*unsent)(const struct transport_state *state);
    /* Sends all that is queued in one write, or as much as the socket takes. */
    bool (*write)(struct transport_state *state, int fd);
    /* Takes no more queries than have come already, and tells the client so if it can. */
    void (*close)(struct transport_state *state);
};

/* In these two, each message follows its length (RFC 1035 4.2.2, RFC 7858 3.3). */
extern const struct stream_transport tcp_transport, tls_transport;
extern const struct stream_transport https_transport;
