#include "dataplane/http/http.h"

#include "dataplane/http/session.h"

struct http_session *http_new(enum http_version version, struct counters *counters)
{
    return (version == HTTP_2 ? &http2_protocol : &http1_protocol)->new (counters);
}

void http_free(struct http_session *session)
{
    if (session)
        session->protocol->free(session);
}

static bool has_room(const struct http_session *session)
{
    return !session->broken && http_unsent(session) < HTTP_PAUSE_UNSENT;
}

bool http_wants_input(const struct http_session *session)
{
    return has_room(session) && session->protocol->wants_input(session);
}

void http_receive(struct http_session *session, struct bytes input)
{
    if (!session->broken && input.size > 0)
        session->protocol->receive(session, input);
}

bool http_is_amid_request(const struct http_session *session)
{
    return !session->broken && session->protocol->is_amid_request(session);
}

bool http_has_query(const struct http_session *session)
{
    return has_room(session) && session->protocol->has_query(session);
}

struct http_query http_take_query(struct http_session *session)
{
    struct http_query query;
    query.message = session->protocol->take_query(session, &query.stream);
    return query;
}

void http_reply(struct http_session *session, int32_t stream, const uint8_t *reply, size_t size)
{
    if (!session->broken)
        session->protocol->reply(session, stream, (struct bytes){reply, size});
}

struct bytes http_output(struct http_session *session)
{
    if (http_unsent(session) == 0)
        return (struct bytes){0};
    struct bytes output = octets_view(&session->out);
    if (session->record_left == 0)
        session->record_left = session->protocol->record_size(output);
    return (struct bytes){output.data, session->record_left};
}

void http_sent(struct http_session *session, size_t size)
{
    session->record_left -= size;
    session->out.start += (uint32_t)size;
    if (octets_size(&session->out) == 0)
        octets_free(&session->out);
}

size_t http_unsent(const struct http_session *session)
{
    return session->broken ? 0 : octets_size(&session->out);
}

size_t http_held(const struct http_session *session)
{
    return session->protocol->held(session);
}

void http_close(struct http_session *session)
{
    if (!session->broken)
        session->protocol->close(session);
}

bool http_is_finished(const struct http_session *session)
{
    return session->broken ||
           (octets_size(&session->out) == 0 && session->protocol->has_ended(session));
}
