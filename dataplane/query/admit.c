#include "dataplane/query/admit.h"

#include "dataplane/query/cookie.h"

struct rejection {
    unsigned rcode;
    enum ede ede;
};

/* NOERROR if the query is one that we answer. */
static struct rejection screen(const struct engine *engine, const struct client *client,
                               const struct query *query, enum query_status status)
{
    if (!acl_allows(&engine->settings->acl, &client->peer.ip))
        return (struct rejection){RCODE_REFUSED, EDE_PROHIBITED};
    if (status == QUERY_UNKNOWN_OPCODE && (query->flags & FLAG_OPCODE) == OPCODE_UPDATE)
        return (struct rejection){RCODE_REFUSED, EDE_NOT_SUPPORTED};
    if (status == QUERY_UNKNOWN_OPCODE)
        return (struct rejection){RCODE_NOTIMP, EDE_NONE};
    if (status == QUERY_UNKNOWN_EDNS_VERSION)
        return (struct rejection){RCODE_BADVERS, EDE_NONE};
    if (status == QUERY_FOR_COOKIE && query->cookie_size > 0)
        return (struct rejection){RCODE_NOERROR, EDE_NONE};
    if (status != QUERY_OK)
        return (struct rejection){RCODE_FORMERR, EDE_NONE};

    /* Meta-types, RFC 6895 3.1. */
    uint16_t type = query->type;
    if (type == TYPE_AXFR || type == TYPE_IXFR)
        return (struct rejection){RCODE_REFUSED, EDE_NOT_SUPPORTED};
    if (type == 0 || type == TYPE_OPT || type == TYPE_TSIG ||
        (type >= TYPE_NXNAME && type < TYPE_TKEY))
        return (struct rejection){RCODE_FORMERR, EDE_INVALID_QUERY_TYPE};
    if (type >= TYPE_TKEY && type < TYPE_ANY)
        return (struct rejection){RCODE_NOTIMP, EDE_NOT_SUPPORTED};
    return (struct rejection){RCODE_NOERROR, EDE_NONE};
}

static size_t reject(struct engine *engine, const struct client *client, const struct query *query,
                     struct rejection why, uint8_t *out)
{
    struct counters *counters = &engine->loop.counters;
    count(why.rcode == RCODE_REFUSED   ? &counters->queries_refused
          : why.rcode == RCODE_FORMERR ? &counters->queries_malformed
                                       : &counters->queries_unsupported);
    return reply_error(&engine->replier, query, client, why.rcode, why.ede, out);
}

static size_t answer_other_class(struct engine *engine, const struct client *client,
                                 const struct query *query, uint8_t *out)
{
    static const uint8_t version_server[] = "\7version\6server";
    if (query->rclass == CLASS_CH && query->type == TYPE_TXT &&
        name_equal(name_of(&query->name), name_over(version_server)))
        return reply_text(&engine->replier, query, client, "sigward " SIGWARD_VERSION, out);
    return reject(engine, client, query, (struct rejection){RCODE_REFUSED, EDE_NOT_SUPPORTED}, out);
}

/* Returns whether the client has shown that it gets what is sent to its address. */
static bool check_address(struct engine *engine, struct request *request)
{
    struct query *query = &request->query;
    if (!engine->settings->cookies)
        query->cookie_size = 0;
    bool has_cookie =
        query->cookie_size > 0 && cookie_renew(&engine->settings->cookie_secrets, query,
                                               &request->client.peer.ip, engine->wall_clock);
    if (has_cookie)
        count(&engine->loop.counters.queries_cookie);
    return has_cookie || request->client.stream;
}

/* Some get an empty reply with TC, so that a client whose address is being forged can still come by
 * TCP, or with the cookie that it is given. */
static bool is_within_limits(struct engine *engine, const struct request *request, uint8_t *out,
                             int *result)
{
    const struct rate_limits *limits = &engine->settings->limits;
    struct counters *counters = &engine->loop.counters;
    enum limit limit = limits->address || limits->prefix
                           ? limiter_admit(engine->shared->limiter, limits,
                                           &request->client.peer.ip, engine->loop.now)
                           : LIMIT_NONE;
    if (limit == LIMIT_NONE)
        return true;
    uint16_t *limited = &engine->limited[request->client.peer.ip.bytes[15]];
    if (limits->slip > 0 && ++*limited >= limits->slip) {
        *limited = 0;
        count(&counters->queries);
        count(&counters->queries_slipped);
        *result = (int)reply_truncated(&engine->replier, &request->query, &request->client, out);
    } else {
        count(limit == LIMIT_ADDRESS ? &counters->drop_address_limit
                                     : &counters->drop_prefix_limit);
    }
    return false;
}

bool admit(struct engine *engine, struct request *request, uint8_t *out, int *result)
{
    const struct client *client = &request->client;
    const struct query *query = &request->query;
    struct counters *counters = &engine->loop.counters;
    *result = SERVE_DROPPED;
    if (request->status == QUERY_RUNT || request->status == QUERY_IS_RESPONSE) {
        count(request->status == QUERY_RUNT ? &counters->drop_runt : &counters->drop_response);
        return false;
    }
    bool proven = check_address(engine, request);
    if (!proven && !is_within_limits(engine, request, out, result))
        return false;
    count(&counters->queries);
    struct rejection why = screen(engine, client, query, request->status);
    if (why.rcode != RCODE_NOERROR)
        *result = (int)reject(engine, client, query, why, out);
    else if (request->status == QUERY_FOR_COOKIE) /* RFC 7873 5.4 */
        *result = (int)reply_error(
            &engine->replier, query, client,
            query->has_server_cookie && !proven ? RCODE_BADCOOKIE : RCODE_NOERROR, EDE_NONE, out);
    else if (query->rclass != CLASS_IN && query->rclass != QCLASS_ANY) /* RFC 1034 3.7.1 */
        *result = (int)answer_other_class(engine, client, query, out);
    return *result == SERVE_DROPPED;
}
