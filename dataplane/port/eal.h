/* Starting DPDK. Start-up only, and once. */
#pragma once

#include <stddef.h>

#include "dataplane/base/error.h"

/* `pci` is the one PCI device that it may take, or NULL. Uses hugepages if enough are free. */
bool eal_start(const char *pci, size_t queues, struct error *error);

/* DPDK's own log is kept off stderr. This is the first error in it since the last call, or else the
 * text of `cause`, an errno. */
const char *eal_complaint(int cause);
