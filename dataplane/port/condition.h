/* How the port is doing: its link, its own drops, and whether it has been reset or removed. Control
 * plane only. */
#pragma once

#include "dataplane/port/port.h"

#define PORT_DROPS(X)                                                                              \
    X(port_rx_missed, "Frames that the card dropped because a receive queue was full")             \
    X(port_rx_no_buffer, "Times that the driver found no free packet buffer")                      \
    X(port_rx_errors, "Frames that the card received damaged")                                     \
    X(port_tx_errors, "Frames that the card failed to send")

struct port_condition {
    bool link_down;
    uint64_t link_changes;
    const char *fault; /* what has made the port useless until a restart, or NULL */
    struct port_drops {
#define X(name, help) uint64_t name;
        PORT_DROPS(X)
#undef X
    } drops;
};

/* Has the driver's events noted. Before the device starts, so that none is missed. */
void condition_listen(uint16_t device);
/* A few times a second, on the thread that started DPDK. It also logs what has changed and what the
 * drivers have said, and gives the TAP device the link's state. `name` is for the log. */
void condition_refresh(struct port_condition *condition, const struct port *port, const char *name);
/* Whether the device is past talking to, even to close it. */
bool condition_is_fatal(void);
