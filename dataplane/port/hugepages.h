/* Whether there are enough hugepages. DPDK takes them from one NUMA node at a time, so the
 * machine's total says nothing. Start-up only. For `root`, see kernel_files.h. */
#pragma once

#include <stddef.h>

#include "dataplane/setup/error.h"

enum hugepage_count {
    HUGEPAGES_FREE,
    HUGEPAGES_RESERVED, /* with those in use, as by the sigward that is to be restarted */
};

/* What DPDK needs for a port of so many queues. */
size_t hugepages_megabytes(size_t queues);
/* The node that has enough, and a CPU of ours, or NO_NODE. It is `node`, unless that is NO_NODE.
 * `shortage` then says how many are needed, and how to reserve them. */
int hugepages_find(const char *root, int node, size_t queues, enum hugepage_count count,
                   struct error *shortage);
