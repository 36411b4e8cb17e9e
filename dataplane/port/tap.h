/* The TAP device through which the kernel does ARP, ND, ICMP, TCP and fragments for a port that
 * DPDK owns. It has the port's MAC address and carries the addresses. Start-up and exit only. */
#pragma once

#include <net/if.h>

#include "dataplane/port/port.h"

struct tap {
    int fd; /* non-blocking; any worker may write a frame to it */
    unsigned index;
    struct prefix_list addresses;
    char muted[IF_NAMESIZE], old_rp_filter, old_disable_ipv6;
    pid_t sweeper; /* 0 if there is none */
    int lifeline;  /* it acts when this closes */
};

bool tap_open(struct port *port, const struct settings *settings, struct error *error);
/* Under net_af_packet the kernel also sees each frame on the interface itself, and would answer
 * it a second time. This makes it deaf there until the TAP is closed. */
void tap_mute_interface(struct tap *tap, unsigned index);
/* Routing rules and the muting outlast the device, and undoing them takes CAP_NET_ADMIN, which this
 * process is about to give up. This leaves a child with that capability alone. It takes no input,
 * and undoes them when the TAP is closed or this process dies. */
bool tap_leave_sweeper(struct tap *tap, struct error *error);
void tap_close(struct tap *tap);
