/* The server's side of one TLS connection, by libssl, over a non-blocking socket. A call reads the
 * socket at most once, which bounds its work. What libssl writes gathers in a buffer, so that a
 * whole turn's output takes one write. One thread per session. */
#pragma once

#include "dataplane/base/stream.h"
#include "dataplane/context/context.h"
#include "dataplane/io/hello_scan.h"
#include "dataplane/io/tickets.h"

enum {
    TLS_RECORD_SIZE = 16 << 10,
    TLS_MAX_HANDSHAKE = 32 << 10, /* bytes from the client */
};

/* What a worker's sessions have in common. */
struct tls_server {
    struct worker_context *context;
    const struct ticket_ring *tickets;
};

struct tls_session {
    struct ssl_st *ssl; /* NULL until it has started */
    const struct tls_server *server;
    struct buffer out;
    struct hello_scan scan;
    int fd;
    uint32_t received;   /* since the start, or since the last key update was earned */
    uint8_t key_updates; /* that the client may still make */
    bool for_https;
    bool is_past_hello; /* no other ClientHello may come */
    bool may_receive;   /* in this call */
    bool starved;       /* libssl holds no whole record */
    bool ended;         /* the peer will send no more */
    bool failed;
};

/* Sets the versions, ciphers and callbacks of a new context, before any worker sees it. */
bool tls_prepare_context(struct ssl_ctx_st *context);

/* With the certificate that is in force. The session must not move. Free it even if this fails. */
bool tls_start(struct tls_session *session, const struct tls_server *server, int fd,
               bool for_https);
void tls_free(struct tls_session *session);

enum handshake_status {
    HANDSHAKE_DONE,
    HANDSHAKE_GOES_ON,
    HANDSHAKE_FAILED,
};

/* Goes as far as the client's bytes allow. Flush afterwards, even for a failure. */
enum handshake_status tls_handshake(struct tls_session *session);
bool tls_chose_http2(const struct tls_session *session);

/* Decrypts as many records as have come, and as fit. Returns their size, or -1 on an error. */
int tls_read(struct tls_session *session, uint8_t plain[TLS_RECORD_SIZE]);
/* Whether tls_read may give more, though the socket has nothing. */
bool tls_has_input(const struct tls_session *session);
/* The memory that it keeps beside its unsent bytes. Part of a record takes the room of a whole. */
size_t tls_held(const struct tls_session *session);

/* Encrypts all of it, in as few records as can be. False on an error. */
bool tls_write(struct tls_session *session, struct bytes plain);
/* Writes close_notify, if the session is in a state to. */
void tls_write_close(struct tls_session *session);
/* Sends as much as the socket takes. False on an error. */
bool tls_flush(struct tls_session *session);
