#include "dataplane/farm/probe.h"

#include <errno.h>

#include "dataplane/base/random.h"
#include "dataplane/client/proxy_header.h"
#include "dataplane/farm/sockets.h"
#include "dataplane/settings/settings.h"
#include "validator/base/util.h"
#include "validator/wire/upstream.h"

static struct question question_of(const struct probe *probe)
{
    return (struct question){name_of(&probe->question.name), probe->question.type};
}

void probe_cancel(struct probe *probe)
{
    loop_unwatch(probe->loop, &probe->watch);
}

static void finish(struct probe *probe, enum probe_outcome outcome, struct bytes reply)
{
    probe_cancel(probe);
    probe->done(probe, outcome, reply);
}

static void send_query(struct probe *probe, bool edns)
{
    uint8_t packet[PROXY_HEADER_MAX_WRITTEN + QUERY_MAX_SIZE];
    size_t header_size = probe->proxied ? proxy_header_write(&(struct proxy_header){0}, packet) : 0;
    uint8_t *query = packet + header_size;
    uint16_t flags = FLAG_RD | FLAG_CD;
    probe_cancel(probe);
    probe->id = random_u16();
    size_t size = edns ? query_write(query, probe->id, flags, question_of(probe), probe->edns_size)
                       : query_write_without_edns(query, probe->id, flags, question_of(probe));
    probe->watch.fd = socket_connect(probe->resolver, SOCK_DGRAM);
    if (probe->watch.fd < 0 || !loop_watch(probe->loop, &probe->watch, EPOLLIN) ||
        send(probe->watch.fd, packet, header_size + size, 0) < 0)
        finish(probe, socket_error_is_local(errno) ? PROBE_UNSENT : PROBE_UNREACHABLE,
               (struct bytes){0});
}

static void readable(struct watch *watch, uint32_t events)
{
    (void)events;
    struct probe *probe = CONTAINER_OF(watch, struct probe, watch);
    uint8_t buffer[MAX_EDNS_SIZE];
    ssize_t size = recv(watch->fd, buffer, sizeof buffer, 0);
    if (size < 0) {
        if (!socket_error_is_local(errno))
            finish(probe, PROBE_UNREACHABLE, (struct bytes){0});
        return;
    }
    struct bytes reply = {buffer, (size_t)size};
    bool bare = query_is_refused_by(probe->id, reply.data, reply.size);
    if (!bare && !query_is_answered_by(probe->id, question_of(probe), reply.data, reply.size))
        return;
    if (probe->may_drop_edns && response_may_object_to_edns(reply)) {
        probe->may_drop_edns = false;
        send_query(probe, false);
    } else {
        finish(probe, bare ? PROBE_BARE_ERROR : PROBE_REPLY, reply);
    }
}

void probe_init(struct probe *probe, struct loop *loop, const struct address *resolver,
                void (*done)(struct probe *probe, enum probe_outcome outcome, struct bytes reply),
                void *context)
{
    *probe = (struct probe){{.fd = -1, .ready = readable}, loop, resolver, done, context};
}

void probe_start(struct probe *probe, struct question question, uint16_t edns_size,
                 bool may_drop_edns, bool proxied)
{
    name_store(&probe->question.name, question.name);
    probe->question.type = question.type;
    probe->edns_size = edns_size;
    probe->may_drop_edns = may_drop_edns;
    probe->proxied = proxied;
    send_query(probe, true);
}
