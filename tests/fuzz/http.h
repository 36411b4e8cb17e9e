/* Plays a connection against an HTTP session. The input's first octet chooses the size of the parts
 * in which the rest arrives, and its second how late the replies come and are read. */
#pragma once

#include "dataplane/http/http.h"
#include "tests/fuzz/fuzz.h"
#include "validator/base/util.h"
#include "validator/wire/dns.h"

struct played {
    struct http_session *session;
    int32_t owed[HTTP_MAX_STREAMS];
    unsigned owed_count;
    bool replies_late, reads_slowly;
    uint64_t digest; /* of the queries */
};

static inline void digest(struct played *played, struct bytes bytes)
{
    for (size_t i = 0; i < bytes.size; i++)
        played->digest = played->digest * 31 + bytes.data[i] + 1;
}

static inline void reply_late(struct played *played)
{
    static const uint8_t reply[DNS_MAX_MESSAGE / 4];
    if (played->owed_count > 0) {
        int32_t stream = played->owed[--played->owed_count];
        http_reply(played->session, stream, reply, (size_t)stream % 5 * sizeof reply / 4);
    }
}

static inline void play_turn(struct played *played)
{
    struct http_session *session = played->session;
    while (http_has_query(session)) {
        struct http_query query = http_take_query(session);
        REQUIRE(query.message.size >= DNS_HEADER_SIZE && query.message.size <= DNS_MAX_MESSAGE);
        REQUIRE(played->owed_count < HTTP_MAX_STREAMS);
        digest(played, query.message);
        /* The query serves as its own reply, so that any records can be in one. */
        uint8_t reply[DNS_MAX_MESSAGE];
        memcpy(reply, query.message.data, query.message.size);
        if (played->replies_late)
            played->owed[played->owed_count++] = query.stream;
        else
            http_reply(session, query.stream, reply, query.message.size);
    }
    struct bytes output = http_output(session);
    REQUIRE(output.size <= http_unsent(session) && http_unsent(session) <= 2 * HTTP_MAX_UNSENT);
    http_sent(session, played->reads_slowly ? (output.size + 1) / 2 : output.size);
}

/* Returns a digest of the queries. */
static inline uint64_t play(enum http_version version, size_t part, uint8_t manner,
                            struct bytes input)
{
    static struct counters counters;
    struct played played = {http_new(version, &counters), .replies_late = manner & 1,
                            .reads_slowly = manner & 2};
    struct http_session *session = played.session;
    unsigned close_at = manner >> 2;
    for (size_t at = 0, turn = 1; !http_is_finished(session); turn++) {
        if (turn == close_at)
            http_close(session);
        if (at < input.size && http_wants_input(session)) {
            size_t size = MIN(part, input.size - at);
            http_receive(session, (struct bytes){input.data + at, size});
            at += size;
        } else if (played.owed_count > 0) {
            reply_late(&played);
        } else if (http_unsent(session) == 0 && !http_has_query(session)) {
            REQUIRE(http_wants_input(session) || http_is_finished(session)); /* or it would hang */
            break;
        }
        if (turn % 8 == 0)
            reply_late(&played);
        play_turn(&played);
    }
    while (played.owed_count > 0)
        reply_late(&played);
    http_free(session);
    return played.digest;
}
