/* UDP to the farm. A channel is a socket with a fresh random port. It carries the few queries that
 * one turn of the loop has for one resolver, and closes when they are settled. A quiet worker thus
 * uses a port for each query, and a busy one shares the cost of a socket; either way a forger must
 * guess port and ID anew for each question (RFC 5452 9.2).
 *
 * Queries for a dead domain hold their sockets for seconds. As a thread nears its share of sockets,
 * its newest channel therefore takes the queries of later turns too, so that none is turned away.
 * Older channels take no more and close, so the port in use keeps changing. */
#include <errno.h>
#include <stdlib.h>

#include "dataplane/farm/attempt.h"
#include "dataplane/farm/sockets.h"
#include "validator/base/util.h"

enum {
    BATCH = 8,       /* datagrams in a system call */
    MAX_BATCHES = 8, /* that are read from one socket in a turn */
    DOUBLINGS = 12,  /* of a channel's queries, as sockets go from plentiful to used up */
};

struct channel {
    struct watch watch;
    struct farm *farm;
    LIST_ENTRY(channel) others; /* unless it has failed */
    uint8_t resolver;
    bool in_use; /* it has sent queries */
    int error;
    size_t joined;
    unsigned holders; /* its open attempts, the farm while it fills, a callback while it runs */
    struct timer failure;
    LIST_HEAD(, attempt) attempts;
    unsigned unsent_count;
    struct attempt *unsent[BATCH];
};

static void release(struct channel *channel)
{
    if (--channel->holders > 0)
        return;
    if (!channel->error)
        LIST_REMOVE(channel, others);
    channel->farm->channel_count--;
    timer_cancel(channel->farm->loop, &channel->failure);
    loop_unwatch(channel->farm->loop, &channel->watch);
    free(channel);
}

/* The caller then lets go of the farm's hold. */
static void stop_filling(struct channel *channel)
{
    channel->farm->filling[channel->resolver] = NULL;
    channel->farm->filling_set &= ~resolver_bit(channel->resolver);
}

/* No attempt joins it after this. */
static void mark_failed(struct channel *channel, int error)
{
    if (!channel->error)
        LIST_REMOVE(channel, others);
    channel->error = error;
}

/* The caller holds the channel, which has failed. */
static void break_all(struct channel *channel)
{
    if (channel->farm->filling[channel->resolver] == channel) {
        stop_filling(channel);
        channel->holders--;
    }
    while (!LIST_EMPTY(&channel->attempts))
        attempt_broke(LIST_FIRST(&channel->attempts), channel->error);
}

static void deliver(struct channel *channel, struct bytes response, bool truncated)
{
    struct attempt *attempt;
    LIST_FOREACH (attempt, &channel->attempts, on_channel) {
        if (attempt_is_answered_by(attempt, response)) {
            attempt_replied(attempt, response, truncated);
            return;
        }
        if (attempt_is_refused_by(attempt, response)) {
            attempt_refused(attempt, response);
            return;
        }
    }
    count(&channel->farm->loop->counters.upstream_mismatches);
}

/* Returns whether more may be waiting. */
static bool receive_batch(struct channel *channel)
{
    uint8_t buffers[BATCH][MAX_EDNS_SIZE];
    struct iovec parts[BATCH];
    struct mmsghdr messages[BATCH];
    unsigned room = (unsigned)MIN(channel->joined, (size_t)BATCH);
    for (unsigned i = 0; i < room; i++) {
        parts[i] = (struct iovec){buffers[i], sizeof buffers[i]};
        messages[i] = (struct mmsghdr){.msg_hdr = {.msg_iov = &parts[i], .msg_iovlen = 1}};
    }
    int received = recvmmsg(channel->watch.fd, messages, room, 0, NULL);
    if (received < 0 && !socket_error_is_local(errno)) {
        mark_failed(channel, errno);
        break_all(channel);
    }
    for (int i = 0; i < received; i++)
        deliver(channel, (struct bytes){buffers[i], messages[i].msg_len},
                messages[i].msg_hdr.msg_flags & MSG_TRUNC);
    return received == BATCH && !LIST_EMPTY(&channel->attempts);
}

static void readable(struct watch *watch, uint32_t events)
{
    (void)events;
    struct channel *channel = CONTAINER_OF(watch, struct channel, watch);
    channel->holders++;
    for (unsigned i = 0; i < MAX_BATCHES && receive_batch(channel); i++)
        continue;
    release(channel);
}

static void report_failure(struct timer *timer)
{
    struct channel *channel = CONTAINER_OF(timer, struct channel, failure);
    channel->holders++;
    break_all(channel);
    release(channel);
}

static void send_queries(struct channel *channel)
{
    uint8_t buffers[BATCH][QUERY_MAX_SIZE];
    struct iovec parts[BATCH];
    struct mmsghdr messages[BATCH];
    unsigned total = channel->unsent_count;
    channel->unsent_count = 0;
    channel->in_use = true;
    for (unsigned i = 0; i < total; i++) {
        parts[i] = (struct iovec){buffers[i], attempt_write_query(channel->unsent[i], buffers[i])};
        messages[i] = (struct mmsghdr){.msg_hdr = {.msg_iov = &parts[i], .msg_iovlen = 1}};
        attempt_note_sent(channel->unsent[i], (struct bytes){buffers[i], parts[i].iov_len});
    }
    /* Only a call that sends nothing tells why. */
    unsigned sent = 0;
    for (int more; sent < total; sent += (unsigned)more) {
        more = sendmmsg(channel->watch.fd, messages + sent, total - sent, 0);
        if (more <= 0)
            break;
    }
    if (sent < total && socket_error_is_local(errno)) {
        while (sent < total)
            attempt_dropped(channel->unsent[sent++]);
    } else if (sent < total) {
        mark_failed(channel, errno);
        timer_set(channel->farm->loop, &channel->failure, 0);
    }
    stop_filling(channel);
    release(channel);
}

void channels_send(struct farm *farm)
{
    FOR_EACH_RESOLVER (i, farm->filling_set)
        send_queries(farm->filling[i]);
}

/* Puts a new channel at the head of the resolver's list. Returns 0, or an errno. */
static int channel_open(const struct attempt *attempt)
{
    struct farm *farm = attempt->exchange->farm;
    if (farm->channel_count >= sockets_udp_share())
        return EMFILE;
    struct channel *channel = malloc(sizeof *channel);
    if (!channel)
        return ENOMEM;
    *channel = (struct channel){
        .watch = {.fd = attempt_connect(attempt, SOCK_DGRAM), .ready = readable},
        .farm = farm,
        .resolver = attempt->resolver,
        .failure.expired = report_failure,
    };
    if (channel->watch.fd < 0 || !loop_watch(farm->loop, &channel->watch, EPOLLIN)) {
        int error = errno;
        loop_unwatch(farm->loop, &channel->watch);
        free(channel);
        return error;
    }
    LIST_INSERT_HEAD(&farm->channels[attempt->resolver], channel, others);
    farm->channel_count++;
    return 0;
}

/* Whether the channel should take more, to spare a socket. The last quarter of the thread's share
 * is kept for resolvers that have no channel. */
static bool must_take_more(const struct channel *channel)
{
    size_t held = channel->farm->channel_count;
    size_t quarter = sockets_udp_share() / 4;
    if (held >= 3 * quarter)
        return true;
    return held >= 2 * quarter &&
           channel->joined < (size_t)2 << (DOUBLINGS * (held - 2 * quarter) / quarter);
}

static int start_filling(const struct attempt *attempt)
{
    struct farm *farm = attempt->exchange->farm;
    struct channel *channel = LIST_FIRST(&farm->channels[attempt->resolver]);
    if (!channel || !must_take_more(channel)) {
        int error = channel_open(attempt);
        if (error && !(channel && socket_error_is_local(error)))
            return error;
        channel = LIST_FIRST(&farm->channels[attempt->resolver]);
    }
    channel->holders++;
    farm->filling[attempt->resolver] = channel;
    farm->filling_set |= resolver_bit(attempt->resolver);
    return 0;
}

int channel_join(struct attempt *attempt)
{
    struct farm *farm = attempt->exchange->farm;
    struct channel *channel = farm->filling[attempt->resolver];
    if (channel && channel->unsent_count == BATCH)
        send_queries(channel);
    int error = farm->filling[attempt->resolver] ? 0 : start_filling(attempt);
    if (error)
        return error;
    channel = farm->filling[attempt->resolver];
    if (channel->in_use)
        count(&farm->loop->counters.upstream_shared);
    LIST_INSERT_HEAD(&channel->attempts, attempt, on_channel);
    channel->unsent[channel->unsent_count++] = attempt;
    channel->joined++;
    channel->holders++;
    attempt->channel = channel;
    return 0;
}

void channel_leave(struct attempt *attempt)
{
    struct channel *channel = attempt->channel;
    LIST_REMOVE(attempt, on_channel);
    for (unsigned i = 0; i < channel->unsent_count; i++)
        if (channel->unsent[i] == attempt)
            channel->unsent[i] = channel->unsent[--channel->unsent_count];
    attempt->channel = NULL;
    release(channel);
}
