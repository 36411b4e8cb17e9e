/* Carrying attempts to the farm over UDP with no socket, through the DPDK port. Each query has a
 * random source port to itself, from the whole range. The thread of its loop only. */
#pragma once

#include "dataplane/farm/attempt.h"

struct bypass {
    /* False if the query cannot go this way. */
    bool (*send)(struct bypass *bypass, unsigned resolver, uint16_t source_port,
                 struct bytes query);
    uint16_t first_port, port_count; /* the source ports, which all threads draw on */
    uint8_t holder;                  /* this thread's number among them */

    /* Private, but the caller frees `attempts`. */
    struct loop *loop;
    struct attempt **attempts; /* by source port */
    uint8_t misses[MAX_RESOLVERS];
    uint64_t last_reply[MAX_RESOLVERS], next_probe[MAX_RESOLVERS];
};

/* For one whose public fields are set, and the others zeroed. False if memory is short. */
bool bypass_init(struct bypass *bypass, struct loop *loop);
/* Another resolver has taken this place in the roster. */
void bypass_forget(struct bypass *bypass, unsigned resolver);

/* Sends the query and returns its source port, or 0 if it cannot go this way. Neither of these
 * reports to the attempt's owner. */
uint16_t bypass_open(struct bypass *bypass, struct attempt *attempt);
void bypass_close(struct bypass *bypass, uint16_t port);

/* Any thread. The `holder` whose query has this source port, or -1. */
int bypass_holder_of(uint16_t port);

void bypass_note_timeout(struct bypass *bypass, const struct attempt *attempt);
/* A datagram from this resolver to this source port. */
void bypass_receive(struct bypass *bypass, unsigned resolver, uint16_t port, struct bytes response);
