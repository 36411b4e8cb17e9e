/* One client of the control socket. It has one command in hand at a time, and none while a reply
 * waits to be read, so whatever it does holds up nobody else. Control plane only. */
#pragma once

#include "control/socket/dispatch.h"
#include "dataplane/base/loop.h"

struct peer {
    struct watch watch;
    struct loop *loop;
    const struct command_table *commands;
    struct call call;
    uint64_t last_active; /* 0 if the slot is free */
    bool calling;         /* a reply is to come later */
    bool ended;           /* it will send no more */
    int passed_fd;
    char *reply;
    size_t reply_size, reply_sent;
    size_t size;
    char line[COMMAND_MAX_LINE + 1];
};

/* Takes the descriptor over. */
void peer_adopt(struct peer *peer, struct loop *loop, const struct command_table *commands, int fd);
/* Does nothing to a free slot. */
void peer_hang_up(struct peer *peer);
/* Least for a free slot, and then for the one that has been quiet longest. */
uint64_t peer_worth(const struct peer *peer);
