/* A worker's UDP to the farm through the port. Each worker that has a lane owns every n-th source
 * port, so whichever worker a reply lands on can tell whose it is. One worker per uplink. */
#pragma once

#include "dataplane/port/lane.h"

struct uplink {
    struct bypass bypass;
    struct lane *lane; /* the worker's first */
    struct inbox *inbox;
    struct watch bell;
};

/* `owners` workers have a lane, and this one's first lane has its own number. */
bool uplink_init(struct uplink *uplink, struct lane *lane, unsigned number, unsigned owners);
void uplink_close(struct uplink *uplink);

/* Takes the buffer over, and returns true, if it is a resolver's reply. `from` is what frame_parse
 * read of it. */
bool uplink_claim(struct uplink *uplink, struct rte_mbuf *buffer, const struct client *from);
/* Handles the replies that other workers have passed on. Returns how many. */
size_t uplink_poll(struct uplink *uplink);
