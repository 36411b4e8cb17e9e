#include "dataplane/reply/egress.h"

#include "validator/base/util.h"

static int pass(struct egress *egress, const struct request *request, struct reply reply,
                struct name source, uint64_t waited, uint8_t *out)
{
    if (reply.kind == REPLY_NONE || reply.kind == REPLY_LATER)
        return reply.kind == REPLY_NONE ? SERVE_DROPPED : SERVE_DEFERRED;
    struct reply_summary summary;
    size_t size = encode_reply(&egress->encoder, request, reply, out, &summary);
    summary.policy = source;
    observe_reply(egress->encoder.context->observer, request, (struct bytes){out, size}, summary,
                  waited);
    return (int)size;
}

static int rewrite_and_pass(struct egress *egress, const struct request *request,
                            struct reply reply, uint64_t since, bool has_waited, uint8_t *out)
{
    struct name source = {0};
    reply = egress->rewrite(egress, request, reply, &since, &source);
    uint64_t waited = egress->encoder.context->loop.now - since;
    return pass(egress, request, reply, source, has_waited ? MAX(waited, UINT64_C(1)) : 0, out);
}

int egress_write(struct egress *egress, const struct request *request, struct reply reply,
                 uint8_t *out)
{
    return rewrite_and_pass(egress, request, reply, egress->encoder.context->loop.now,
                            request->detour != NULL, out);
}

int egress_write_final(struct egress *egress, const struct request *request, struct reply reply,
                       struct name source, uint8_t *out)
{
    return pass(egress, request, reply, source, 0, out);
}

void egress_hand_over(const struct request *request, const uint8_t *reply, int size)
{
    if (size > 0 || (size == SERVE_DROPPED && client_has_connection(&request->client)))
        request->path.sender->send(request->path.sender, &request->path, reply, (size_t)size);
}

void egress_send(struct egress *egress, const struct request *request, struct reply reply,
                 uint64_t since)
{
    uint8_t wire[DNS_MAX_MESSAGE];
    egress_hand_over(request, wire, rewrite_and_pass(egress, request, reply, since, true, wire));
}
