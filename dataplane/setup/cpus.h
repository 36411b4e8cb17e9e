/* Which CPUs the workers should have, and how many. Start-up only. For `root`, see kernel_files.h.
 */
#pragma once

#include <sched.h>

enum {
    NO_NODE = -1,
};

/* The tightest CPU quota of this process's cgroup and its ancestors, in CPUs, rounded up. UINT_MAX
 * if there is none. */
unsigned cpus_quota(const char *root);
/* Those of `allowed` that are on this NUMA node. None for NO_NODE. */
cpu_set_t cpus_on_node(const char *root, int node, const cpu_set_t *allowed);
/* The CPU for the worker of this number. They take `near` first, then the rest of `allowed`, which
 * is not empty, and then start over. */
int cpus_pick(const cpu_set_t *allowed, const cpu_set_t *near, unsigned number);
