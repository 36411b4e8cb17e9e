#include "dataplane/admit/admit.h"

#include "dataplane/admit/cookie.h"

struct rejection {
    uint16_t rcode;
    enum ede ede;
};

/* NOERROR if the query is one that we answer. */
static struct rejection screen(const struct settings *settings, const struct client *client,
                               const struct query *query, enum query_status status)
{
    if (!acl_allows(&settings->acl, &client->address.ip))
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

static struct reply reject(struct counters *counters, struct rejection why)
{
    count(why.rcode == RCODE_REFUSED   ? &counters->queries_refused
          : why.rcode == RCODE_FORMERR ? &counters->queries_malformed
                                       : &counters->queries_unsupported);
    return reply_with_rcode(why.rcode, why.ede);
}

static struct reply answer_other_class(struct counters *counters, const struct query *query)
{
    static const uint8_t version_server[] = "\7version\6server";
    if (query->rclass == CLASS_CH && query->type == TYPE_TXT &&
        name_equal(name_of(&query->name), name_over(version_server)))
        return (struct reply){REPLY_TEXT, .text = "sigward " SIGWARD_VERSION};
    return reject(counters, (struct rejection){RCODE_REFUSED, EDE_NOT_SUPPORTED});
}

/* Returns whether the client has shown that it gets what is sent to its address. */
static bool check_address(struct worker_context *context, struct request *request)
{
    struct query *query = &request->query;
    if (!context->settings->cookies)
        query->cookie_size = 0;
    bool has_cookie =
        query->cookie_size > 0 && cookie_renew(&context->settings->cookie_secrets, query,
                                               &request->client.address.ip, context->wall_clock);
    if (has_cookie)
        count(&context->loop.counters.queries_cookie);
    return has_cookie || client_has_connection(&request->client);
}

/* Some get an empty reply with TC, so that a client whose address is being forged can still come by
 * TCP, or with the cookie that it is given. */
static bool is_within_limits(struct admission *admission, const struct client *client,
                             struct reply *reply)
{
    struct worker_context *context = admission->context;
    const struct rate_limits *limits = &context->settings->limits;
    struct counters *counters = &context->loop.counters;
    enum limit limit =
        limits->address || limits->prefix
            ? limiter_admit(admission->limiter, limits, &client->address.ip, context->loop.now)
            : LIMIT_NONE;
    if (limit == LIMIT_NONE)
        return true;
    uint16_t *limited = &admission->limited[client->address.ip.bytes[15]];
    if (limits->slip > 0 && ++*limited >= limits->slip) {
        *limited = 0;
        count(&counters->queries);
        count(&counters->queries_slipped);
        reply->kind = REPLY_TRUNCATED;
    } else {
        count(limit == LIMIT_ADDRESS ? &counters->drop_address_limit
                                     : &counters->drop_prefix_limit);
    }
    return false;
}

bool admit(struct admission *admission, struct request *request, enum query_status status,
           struct reply *reply)
{
    struct worker_context *context = admission->context;
    const struct query *query = &request->query;
    struct counters *counters = &context->loop.counters;
    *reply = (struct reply){REPLY_NONE};
    if (status == QUERY_RUNT || status == QUERY_IS_RESPONSE) {
        count(status == QUERY_RUNT ? &counters->drop_runt : &counters->drop_response);
        return false;
    }
    bool proven = check_address(context, request);
    if (!proven && !is_within_limits(admission, &request->client, reply))
        return false;
    count(&counters->queries);
    struct rejection why = screen(context->settings, &request->client, query, status);
    if (why.rcode != RCODE_NOERROR)
        *reply = reject(counters, why);
    else if (status == QUERY_FOR_COOKIE) /* RFC 7873 5.4 */
        *reply = reply_with_rcode(
            query->has_server_cookie && !proven ? RCODE_BADCOOKIE : RCODE_NOERROR, EDE_NONE);
    else if (query->rclass != CLASS_IN && query->rclass != QCLASS_ANY) /* RFC 1034 3.7.1 */
        *reply = answer_other_class(counters, query);
    return reply->kind == REPLY_NONE;
}
