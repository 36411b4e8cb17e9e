/* The TAP device through which the kernel does ARP, ND, ICMP, TCP and fragments for a port that
 * DPDK owns. It has the port's MAC address and carries the addresses. Control plane only. */
#pragma once

#include "dataplane/port/port.h"
#include "dataplane/port/sweeper.h"

struct tap {
    int fd; /* non-blocking; any worker may write a frame to it */
    unsigned index;
    struct sweeper sweeper;
};

/* Before DPDK starts. Seal the sweeper once the TAP is open and any interface muted. */
bool tap_prepare(struct port *port, const struct settings *settings, struct error *error);
bool tap_open(struct port *port, const struct settings *settings, struct error *error);
/* Under net_af_packet the kernel also sees each frame on the interface itself, and would answer
 * it a second time. This makes it deaf there until the TAP is closed. */
void tap_mute_interface(struct tap *tap, unsigned index);
/* This needs no privilege. */
void tap_set_carrier(const struct tap *tap, bool on);
void tap_close(struct tap *tap);
