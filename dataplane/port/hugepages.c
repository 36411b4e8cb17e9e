#include "dataplane/port/hugepages.h"

#include <limits.h>
#include <stdio.h>
#include <unistd.h>

#include "dataplane/port/port.h"
#include "dataplane/setup/cpus.h"
#include "dataplane/setup/kernel_files.h"

enum {
    BASE_MEGABYTES = 64,
    QUEUE_MEGABYTES = PORT_POOL_BYTES / (1 << 20) + 4,
    MAX_NODES = 32, /* as in DPDK */
    SMALL_KILOBYTES = 2 << 10,
    LARGE_KILOBYTES = 1 << 20,
};

size_t hugepages_megabytes(size_t queues)
{
    return BASE_MEGABYTES + queues * QUEUE_MEGABYTES;
}

/* A kernel without NUMA has only the machine's counts. */
static void node_directory(char path[PATH_MAX], const char *root, int node)
{
    snprintf(path, PATH_MAX, "%s/sys/devices/system/node", root);
    if (node == 0 && access(path, F_OK) != 0)
        snprintf(path, PATH_MAX, "%s/sys/kernel/mm/hugepages", root);
    else
        snprintf(path, PATH_MAX, "%s/sys/devices/system/node/node%d/hugepages", root, node);
}

static size_t count_pages(const char *directory, int kilobytes, enum hugepage_count count)
{
    return (size_t)kernel_file_number(0, "%s/hugepages-%dkB/%s_hugepages", directory, kilobytes,
                                      count == HUGEPAGES_FREE ? "free" : "nr");
}

/* DPDK aborts unless there are pages on the node that its main thread runs on. */
static bool has_our_cpu(const char *root, int node)
{
    char list[8];
    if (!kernel_file_line(list, sizeof list, "%s/sys/devices/system/node/node%d/cpulist", root,
                          node))
        return true;
    cpu_set_t allowed;
    sched_getaffinity(0, sizeof allowed, &allowed);
    cpu_set_t near = cpus_on_node(root, node, &allowed);
    return CPU_COUNT(&near) > 0;
}

int hugepages_find(const char *root, int node, size_t queues, enum hugepage_count count,
                   struct error *shortage)
{
    char directory[PATH_MAX];
    size_t kilobytes = hugepages_megabytes(queues) << 10;
    if (node != NO_NODE && !has_our_cpu(root, node)) {
        fail(shortage,
             "they must be on the card's NUMA node %d, where this process may use no CPU; add one "
             "to its CPU affinity",
             node);
        return NO_NODE;
    }
    int first = node == NO_NODE ? 0 : node;
    while (!has_our_cpu(root, first))
        first++;
    for (int i = first; i <= (node == NO_NODE ? MAX_NODES - 1 : node); i++) {
        if (!has_our_cpu(root, i))
            continue;
        node_directory(directory, root, i);
        if (count_pages(directory, SMALL_KILOBYTES, count) * SMALL_KILOBYTES >= kilobytes ||
            count_pages(directory, LARGE_KILOBYTES, count) * LARGE_KILOBYTES >= kilobytes)
            return i;
    }
    node_directory(directory, root, first);
    size_t needed = kilobytes / SMALL_KILOBYTES;
    size_t present = count_pages(directory, SMALL_KILOBYTES, count);
    fail(shortage,
         "%zu queue(s) need %zu free hugepages of 2 MiB on %s, and node %d has %zu; reserve them "
         "with `echo %zu >%s/hugepages-%dkB/nr_hugepages`",
         queues, needed, node == NO_NODE ? "one NUMA node" : "the card's NUMA node", first, present,
         count_pages(directory, SMALL_KILOBYTES, HUGEPAGES_RESERVED) + needed - present, directory,
         SMALL_KILOBYTES);
    return NO_NODE;
}
