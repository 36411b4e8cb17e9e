/* What the two versions of HTTP have in common, behind http.h. One thread per session. */
#pragma once

#include "dataplane/base/counters.h"
#include "dataplane/http/bounds.h"
#include "dataplane/http/octets.h"

/* Each version's own session starts with this. */
struct http_session {
    const struct http_protocol *protocol;
    struct counters *counters;
    struct octets out;
    size_t record_left; /* of what http_output last gave */
    bool broken;        /* nothing more is read or sent */
};

/* As in http.h. None is called on a broken session, but `free`, `take_query` and `held`. */
struct http_protocol {
    struct http_session *(*new)(struct counters *counters);
    void (*free)(struct http_session *session);
    bool (*wants_input)(const struct http_session *session);
    void (*receive)(struct http_session *session, struct bytes input);
    bool (*is_amid_request)(const struct http_session *session);
    bool (*has_query)(const struct http_session *session);
    struct bytes (*take_query)(struct http_session *session, int32_t *stream);
    void (*reply)(struct http_session *session, int32_t stream, struct bytes reply);
    /* How much of `output`, which starts where a record ended, belongs in one. */
    size_t (*record_size)(struct bytes output);
    size_t (*held)(const struct http_session *session);
    void (*close)(struct http_session *session);
    /* Whether nothing more will be added to `out`. */
    bool (*has_ended)(const struct http_session *session);
};

extern const struct http_protocol http1_protocol, http2_protocol;

static inline void session_break(struct http_session *session, _Atomic uint64_t *counter)
{
    if (!session->broken)
        count(counter);
    session->broken = true;
}

static inline void session_send(struct http_session *session, struct bytes bytes)
{
    if (!octets_append(&session->out, bytes))
        session_break(session, &session->counters->drop_send_failed);
}
