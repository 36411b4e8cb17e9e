/* Starting DPDK. Start-up only, and once. */
#pragma once

#include <stddef.h>

#include "dataplane/setup/error.h"

/* `pci` is the one PCI device that it may take, or NULL. Uses hugepages if enough are free. */
bool eal_start(const char *pci, size_t queues, struct error *error);

/* DPDK's own log is kept off stderr. This is the first error in it since the last call, or else the
 * text of `cause`, an errno. */
const char *eal_complaint(int cause);
/* A driver keeps its pointers to malloc's memory in DPDK's own heap, where LeakSanitizer does not
 * look unless it is told to. For devices that stay open at exit; does nothing in other builds. */
void eal_show_heap_to_leak_checker(void);
