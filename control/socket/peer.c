#include "control/socket/peer.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "validator/base/util.h"

static void drop_fd(int *fd)
{
    if (*fd >= 0)
        close(*fd);
    *fd = -1;
}

void peer_hang_up(struct peer *peer)
{
    if (!peer->last_active)
        return;
    if (peer->calling)
        peer->call.abandoned(peer->call.context);
    loop_unwatch(peer->loop, &peer->watch);
    drop_fd(&peer->passed_fd);
    free(peer->reply);
    peer->last_active = 0;
}

uint64_t peer_worth(const struct peer *peer)
{
    return peer->last_active && peer->calling ? peer->last_active | UINT64_C(1) << 63
                                              : peer->last_active;
}

/* It goes out when the socket can take it. */
static void take_reply(struct call *call, json_t *reply)
{
    struct peer *peer = CONTAINER_OF(call, struct peer, call);
    peer->calling = false;
    peer->reply = json_dumps(reply, JSON_ENSURE_ASCII);
    json_decref(reply);
    if (peer->reply) {
        peer->reply_size = strlen(peer->reply) + 1;
        peer->reply[peer->reply_size - 1] = '\n';
        peer->reply_sent = 0;
    } else {
        peer->ended = true;
        peer->size = 0;
    }
    loop_rewatch(peer->loop, &peer->watch, EPOLLOUT);
}

static void run_line(struct peer *peer, char *end)
{
    char *words[COMMAND_MAX_WORDS];
    json_t *reply = NULL;
    struct call *call = &peer->call;
    bool is_text = !memchr(peer->line, 0, (size_t)(end - peer->line));
    *end++ = '\0';
    call->abandoned = NULL;
    call->passed_fd = peer->passed_fd;
    peer->passed_fd = -1;
    const struct command *command =
        is_text ? command_parse(peer->commands, peer->line, words, call, &reply) : NULL;
    if (command)
        reply = command->run(call);
    else if (!is_text)
        reply = call_error("the line is not text; try 'help'");
    drop_fd(&call->passed_fd);
    peer->size -= (size_t)(end - peer->line);
    memmove(peer->line, end, peer->size);
    peer->calling = !reply && call->abandoned;
    if (!peer->calling)
        take_reply(call, reply);
}

static bool send_reply(struct peer *peer)
{
    ssize_t sent = send(peer->watch.fd, peer->reply + peer->reply_sent,
                        peer->reply_size - peer->reply_sent, MSG_NOSIGNAL);
    if (sent < 0)
        return errno == EAGAIN;
    peer->reply_sent += (size_t)sent;
    if (peer->reply_sent == peer->reply_size) {
        free(peer->reply);
        peer->reply = NULL;
    }
    return true;
}

static bool receive(struct peer *peer)
{
    _Alignas(struct cmsghdr) char control[CMSG_LEN(sizeof(int))]; /* the kernel closes any more */
    struct iovec part = {peer->line + peer->size, COMMAND_MAX_LINE - peer->size};
    struct msghdr message = {.msg_iov = &part, .msg_iovlen = 1, control, sizeof control};
    ssize_t size = recvmsg(peer->watch.fd, &message, MSG_CMSG_CLOEXEC);
    if (size < 0)
        return errno == EAGAIN;
    const struct cmsghdr *passed = CMSG_FIRSTHDR(&message);
    if (passed && passed->cmsg_type == SCM_RIGHTS && passed->cmsg_len == sizeof control) {
        drop_fd(&peer->passed_fd);
        memcpy(&peer->passed_fd, CMSG_DATA(passed), sizeof(int));
    }
    peer->size += (size_t)size;
    peer->ended = size == 0;
    if (peer->ended && peer->size > 0)
        peer->line[peer->size++] = '\n';
    return true;
}

/* One command for each call, so that a stream of them shares the loop. False to hang up. */
static bool serve(struct peer *peer, uint32_t events)
{
    if (peer->calling) /* nothing is watched for, so it has gone */
        return false;
    if (!peer->reply && (peer->watch.events & EPOLLIN) && !receive(peer))
        return false;
    char *end = memchr(peer->line, '\n', peer->size);
    if (!peer->reply && end) {
        run_line(peer, end);
    } else if (!peer->reply && peer->size == COMMAND_MAX_LINE) {
        take_reply(&peer->call, call_error("the line is too long"));
        peer->size = 0;
        peer->ended = true;
    }
    if ((events & EPOLLERR) || (peer->reply && !send_reply(peer)))
        return false;
    bool has_work =
        peer->reply || memchr(peer->line, '\n', peer->size) || peer->size == COMMAND_MAX_LINE;
    loop_rewatch(peer->loop, &peer->watch, peer->calling ? 0 : has_work ? EPOLLOUT : EPOLLIN);
    return peer->calling || has_work || !peer->ended;
}

static void ready(struct watch *watch, uint32_t events)
{
    struct peer *peer = CONTAINER_OF(watch, struct peer, watch);
    peer->last_active = peer->loop->now;
    if (!serve(peer, events))
        peer_hang_up(peer);
}

void peer_adopt(struct peer *peer, struct loop *loop, const struct command_table *commands, int fd)
{
    *peer = (struct peer){
        .watch = {.fd = fd, .ready = ready},
        .loop = loop,
        .commands = commands,
        .call = {.reply = take_reply},
        .last_active = loop->now,
        .passed_fd = -1,
    };
    if (!loop_watch(loop, &peer->watch, EPOLLIN))
        peer_hang_up(peer);
}
