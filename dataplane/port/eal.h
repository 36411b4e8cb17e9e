/* Starting DPDK. Start-up only, and once. */
#pragma once

#include <stddef.h>

#include "dataplane/port/card.h"

/* `card` is the one PCI device that it may take, or NULL. Uses hugepages if enough are free on the
 * card's NUMA node, or without a card on any one node. */
bool eal_start(const struct card *card, size_t queues, struct error *error);
/* Without a card, but for memory on this node. */
bool eal_start_near(int node, size_t queues, struct error *error);
/* The NUMA node to allocate on, as DPDK takes it. */
int eal_socket(void);

/* DPDK's own log is kept off stderr. This is the first error in it since the last call, or else the
 * text of `cause`, an errno. */
const char *eal_complaint(int cause);
/* A driver keeps its pointers to malloc's memory in DPDK's own heap, where LeakSanitizer does not
 * look unless it is told to. For devices that stay open at exit; does nothing in other builds. */
void eal_show_heap_to_leak_checker(void);
