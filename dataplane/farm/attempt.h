/* One query to one resolver: how it is written, which replies match it, and what is counted. Its
 * owner fills it in and hands it to a transport, which tells it what happens; it passes that on to
 * the owner. The thread of its loop only. */
#pragma once

#include "dataplane/client/proxy_header.h"
#include "dataplane/farm/resolver.h"
#include "dataplane/observe/observer.h"
#include "validator/wire/upstream.h"

struct attempt {
    /* Set by the owner, in one that is otherwise zeroed. */
    const struct attempt_owner *owner;
    const struct question *question;
    const struct address *address;
    struct resolver_stats *stats;
    const struct proxy_header *header;  /* NULL unless the resolver takes one */
    const struct subnet_option *subnet; /* or NULL */
    uint16_t id, flags;                 /* for the header */
    uint8_t resolver;                   /* its place in the roster */
    bool without_edns;
    bool refused; /* by a bare error, which may be forged; so the true answer can still come */

    bool over_tcp;    /* set by the transport */
    bool outstanding; /* as `stats` counts it */
    uint64_t sent;
};

/* What the attempts of one thread share. A callback may close any attempt, and free its memory. */
struct attempt_owner {
    struct loop *loop;
    struct observer *observer; /* may be NULL */
    uint16_t edns_size;

    /* With a response that has the attempt's ID and question. */
    void (*replied)(struct attempt *attempt, struct bytes response, bool truncated);
    /* With a bare error. */
    void (*refused)(struct attempt *attempt, struct bytes response);
    /* With an errno. It must close the attempt. */
    void (*broke)(struct attempt *attempt, int error);
    /* This host could not send it. This may come while another attempt is being opened, so it must
     * close this one, and touch no other. */
    void (*dropped)(struct attempt *attempt);
};

void attempt_set_outstanding(struct attempt *attempt, bool outstanding);

/* For the transports. */
struct query_packet {
    size_t header_size, size; /* of the PROXYv2 header, and of that and the query together */
    uint8_t bytes[PROXY_HEADER_MAX_WRITTEN + QUERY_MAX_SIZE];
};

static inline struct bytes query_packet_message(const struct query_packet *packet)
{
    return (struct bytes){packet->bytes + packet->header_size, packet->size - packet->header_size};
}

void attempt_write_query(const struct attempt *attempt, struct query_packet *packet);
void attempt_note_sent(struct attempt *attempt, const struct query_packet *packet);
bool attempt_is_answered_by(const struct attempt *attempt, struct bytes response);
/* By its first bare error. */
bool attempt_is_refused_by(const struct attempt *attempt, struct bytes response);

/* For the transports too. Each ends in the owner's callback of that name. */
void attempt_replied(struct attempt *attempt, struct bytes response, bool truncated);
void attempt_refused(struct attempt *attempt, struct bytes response);
void attempt_broke(struct attempt *attempt, int error);
void attempt_dropped(struct attempt *attempt);
