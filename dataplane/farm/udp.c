/* UDP to the farm. A channel is a socket with a fresh random port. It carries the few queries that
 * one turn of the loop has for one resolver, and closes when they are settled. A quiet worker thus
 * uses a port for each query, and a busy one shares the cost of a socket; either way a forger must
 * guess port and ID anew for each question (RFC 5452 9.2). */
#include <errno.h>
#include <stdlib.h>

#include "dataplane/farm/attempt.h"
#include "validator/util.h"

enum {
    CHANNEL_QUERIES = 8,
};

struct channel {
    struct watch watch;
    struct farm *farm;
    uint8_t resolver;
    unsigned joined;
    unsigned holders; /* its open attempts, the farm while it fills, a callback while it runs */
    struct timer failure;
    struct attempt *attempts[CHANNEL_QUERIES];
};

static void release(struct channel *channel)
{
    if (--channel->holders > 0)
        return;
    timer_cancel(channel->farm->loop, &channel->failure);
    loop_unwatch(channel->farm->loop, &channel->watch);
    free(channel);
}

static void break_all(struct channel *channel)
{
    for (unsigned i = 0; i < channel->joined; i++)
        if (channel->attempts[i])
            attempt_broke(channel->attempts[i]);
}

static void deliver(struct channel *channel, struct bytes response, bool truncated)
{
    for (unsigned i = 0; i < channel->joined; i++) {
        if (channel->attempts[i] && attempt_is_answered_by(channel->attempts[i], response)) {
            attempt_replied(channel->attempts[i], response, truncated);
            return;
        }
    }
    count(&channel->farm->loop->counters.upstream_mismatches);
}

static void readable(struct watch *watch, uint32_t events)
{
    (void)events;
    struct channel *channel = CONTAINER_OF(watch, struct channel, watch);
    uint8_t buffers[CHANNEL_QUERIES][MAX_EDNS_SIZE];
    struct iovec parts[CHANNEL_QUERIES];
    struct mmsghdr messages[CHANNEL_QUERIES];
    for (unsigned i = 0; i < channel->joined; i++) {
        parts[i] = (struct iovec){buffers[i], sizeof buffers[i]};
        messages[i] = (struct mmsghdr){.msg_hdr = {.msg_iov = &parts[i], .msg_iovlen = 1}};
    }
    channel->holders++;
    int received = recvmmsg(watch->fd, messages, channel->joined, 0, NULL);
    if (received < 0 && errno != EAGAIN && errno != EINTR)
        break_all(channel);
    for (int i = 0; i < received; i++)
        deliver(channel, (struct bytes){buffers[i], messages[i].msg_len},
                messages[i].msg_hdr.msg_flags & MSG_TRUNC);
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
    uint8_t buffers[CHANNEL_QUERIES][QUERY_MAX_SIZE];
    struct iovec parts[CHANNEL_QUERIES];
    struct mmsghdr messages[CHANNEL_QUERIES];
    unsigned total = 0;
    for (unsigned i = 0; i < channel->joined; i++) {
        if (!channel->attempts[i])
            continue;
        parts[total] =
            (struct iovec){buffers[i], attempt_write_query(channel->attempts[i], buffers[i])};
        messages[total] = (struct mmsghdr){.msg_hdr = {.msg_iov = &parts[total], .msg_iovlen = 1}};
        attempt_note_sent(channel->attempts[i], (struct bytes){buffers[i], parts[total].iov_len});
        total++;
    }
    struct farm *farm = channel->farm;
    if (total > 0 && (sendmmsg(channel->watch.fd, messages, total, 0) != (int)total ||
                      !loop_watch(farm->loop, &channel->watch, EPOLLIN)))
        timer_set(farm->loop, &channel->failure, 0);
    farm->filling[channel->resolver] = NULL;
    farm->filling_set &= ~resolver_bit(channel->resolver);
    release(channel);
}

void channels_send(struct farm *farm)
{
    FOR_EACH_RESOLVER (i, farm->filling_set)
        send_queries(farm->filling[i]);
}

static struct channel *channel_open(const struct attempt *attempt)
{
    struct channel *channel = malloc(sizeof *channel);
    int fd = channel ? attempt_connect(attempt, SOCK_DGRAM) : -1;
    if (fd < 0) {
        free(channel);
        return NULL;
    }
    struct farm *farm = attempt->exchange->farm;
    *channel = (struct channel){
        .watch = {.fd = fd, .ready = readable},
        .farm = farm,
        .resolver = attempt->resolver,
        .holders = 1,
        .failure.expired = report_failure,
    };
    farm->filling[attempt->resolver] = channel;
    farm->filling_set |= resolver_bit(attempt->resolver);
    return channel;
}

bool channel_join(struct attempt *attempt)
{
    struct channel *channel = attempt->exchange->farm->filling[attempt->resolver];
    if (!channel)
        channel = channel_open(attempt);
    if (!channel)
        return false;
    channel->attempts[channel->joined++] = attempt;
    channel->holders++;
    attempt->channel = channel;
    if (channel->joined == CHANNEL_QUERIES)
        send_queries(channel);
    return true;
}

void channel_leave(struct attempt *attempt)
{
    struct channel *channel = attempt->channel;
    for (unsigned i = 0; i < channel->joined; i++)
        if (channel->attempts[i] == attempt)
            channel->attempts[i] = NULL;
    attempt->channel = NULL;
    release(channel);
}
