/* DNS over HTTP (RFC 8484): one session for each connection turns plain bytes into DNS queries, and
 * replies into plain bytes. It does no I/O and knows no TLS. It answers bad requests itself, and
 * counts each refusal. One thread per session.
 *
 * A turn: http_receive, http_take_query and http_reply as often as there are queries, then
 * http_output and http_sent until nothing is left. */
#pragma once

#include "dataplane/base/counters.h"
#include "dataplane/http/bounds.h"
#include "validator/wire/records.h"

enum http_version {
    HTTP_1_1, /* also where the client offers no ALPN */
    HTTP_2,
};

struct http_query {
    int32_t stream;
    struct bytes message; /* valid until its http_reply, or the next http_receive */
};

struct http_session;

/* NULL if memory is short. An HTTP/2 session has output at once. */
struct http_session *http_new(enum http_version version, struct counters *counters);
void http_free(struct http_session *session);

/* False while a query waits to be taken, while HTTP_PAUSE_UNSENT octets of output wait for the
 * socket, and while an HTTP/1.1 client has sent ahead of a reply. Replies that HTTP/2's flow
 * control holds back do not make it false, since only input can release them. */
bool http_wants_input(const struct http_session *session);
/* Takes all of `input`, and keeps no pointer into it. Call it only if http_wants_input. */
void http_receive(struct http_session *session, struct bytes input);

/* Whether the client has yet to send the rest of a request, or to open its window to a reply. */
bool http_is_amid_request(const struct http_session *session);

/* http_reply and http_sent can make this true, as well as http_receive. */
bool http_has_query(const struct http_session *session);
/* The message is at least a DNS header, and is no response. */
struct http_query http_take_query(struct http_session *session);
/* Call it exactly once for each query that was taken, in any order, unless the session is freed
 * first. A size of 0 says that the query was dropped, and the client gets 403. A reply to a stream
 * that the client has reset is discarded. */
void http_reply(struct http_session *session, int32_t stream, const uint8_t *reply, size_t size);

/* What should go into the next TLS record, valid until the next call on the session. That is all
 * the output, except that in HTTP/2 it ends with the first response: dnsperf takes one response
 * from each record, and loses the others. The records of a turn can still share one write. */
struct bytes http_output(struct http_session *session);
void http_sent(struct http_session *session, size_t size);
/* All the output, but for replies that flow control holds back. */
size_t http_unsent(const struct http_session *session);
/* About how much memory the requests in progress hold, with those replies. 0 when idle. */
size_t http_held(const struct http_session *session);

/* Tells the client to send no more requests: GOAWAY, or "Connection: close" on the next reply.
 * Those that have begun are still answered. */
void http_close(struct http_session *session);
/* Whether to close the connection: nothing is left to answer or send after either side's polite
 * close or an error, or the client has passed a bound. */
bool http_is_finished(const struct http_session *session);
