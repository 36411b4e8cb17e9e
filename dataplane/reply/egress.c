#include "dataplane/reply/egress.h"

#include "validator/base/util.h"

static size_t pass(struct egress *egress, const struct request *request, struct reply reply,
                   uint64_t waited, uint8_t *out)
{
    struct reply_summary summary;
    size_t size = encode_reply(&egress->encoder, request, reply, out, &summary);
    observe_reply(egress->encoder.context->observer, request, (struct bytes){out, size}, summary,
                  waited);
    return size;
}

int egress_write(struct egress *egress, const struct request *request, struct reply reply,
                 uint8_t *out)
{
    return (int)pass(egress, request, reply, 0, out);
}

void egress_send(struct egress *egress, const struct request *request, struct reply reply,
                 uint64_t since)
{
    uint8_t wire[DNS_MAX_MESSAGE];
    uint64_t waited = MAX(egress->encoder.context->loop.now - since, UINT64_C(1));
    size_t size = pass(egress, request, reply, waited, wire);
    request->path.sender->send(request->path.sender, &request->path, wire, size);
}
