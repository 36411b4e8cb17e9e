#include "dataplane/port/eal.h"

#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_ethdev.h>
#include <rte_memory.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/lsan_interface.h>
#endif

#include "dataplane/port/driver_log.h"
#include "dataplane/port/hugepages.h"
#include "dataplane/setup/cpus.h"
#include "validator/base/util.h"

static int page_node = NO_NODE; /* without hugepages, it stays so */

const char *eal_complaint(int cause)
{
    return driver_log_first() ?: rte_strerror(abs(cause));
}

int eal_socket(void)
{
    return page_node == NO_NODE ? SOCKET_ID_ANY : page_node;
}

static bool start(const char *pci, int node, size_t queues, struct error *error)
{
    cpu_set_t cpus;
    sched_getaffinity(0, sizeof cpus, &cpus);
    /* If this fails, CAP_IPC_LOCK does as well. */
    setrlimit(RLIMIT_MEMLOCK, &(struct rlimit){RLIM_INFINITY, RLIM_INFINITY});
    driver_log_capture();

    bool huge = page_node != NO_NODE;
    /* DPDK allocates for itself on the node of its main thread, and ordinary pages come from the
     * node of the thread that touches them first. */
    cpu_set_t near = cpus_on_node("", huge ? page_node : node, &cpus);
    char lcores[32];
    char memory[32];
    char device[272];
    snprintf(lcores, sizeof lcores, "--lcores=0@%d", cpus_pick(&cpus, &near, 0));
    snprintf(memory, sizeof memory, "-m%zu", hugepages_megabytes(queues));
    snprintf(device, sizeof device, "--allow=%s", pci ? pci : "");
    char *arguments[] = {
        "sigward",
        lcores,
        "--no-telemetry",
        "--log-level=*:error",
        pci ? device : "--no-pci",
        huge ? "--in-memory" : "--no-shconf",
        "--no-huge",
        memory,
    };
    int result = rte_eal_init((int)COUNT_OF(arguments) - (huge ? 2 : 0), arguments);
    /* DPDK has pinned this thread, but it is to be the control plane. */
    sched_setaffinity(0, sizeof cpus, &cpus);
    if (result < 0)
        return fail(error, "cannot start DPDK: %s; check --interface, or use --io socket",
                    eal_complaint(rte_errno));
    if (!pci || rte_eth_dev_count_avail() > 0) /* or else the log says why there is no port */
        driver_log_first();
    return true;
}

bool eal_start_near(int node, size_t queues, struct error *error)
{
    page_node = hugepages_find("", node, queues, HUGEPAGES_FREE, &(struct error){0});
    return start(NULL, node, queues, error);
}

bool eal_start(const struct card *card, size_t queues, struct error *error)
{
    if (!card)
        return eal_start_near(NO_NODE, queues, error);
    struct error shortage;
    page_node = hugepages_find("", card->node, queues, HUGEPAGES_FREE, &shortage);
    if (page_node == NO_NODE && card->needs_hugepages)
        return card_refuse_small_pages(card, &shortage, error);
    if (!start(card->description, card->node, queues, error))
        return false;
    if (page_node == NO_NODE && rte_eth_dev_count_avail() > 0)
        log_line("running without hugepages: %s", shortage.text);
    return true;
}

#ifdef __SANITIZE_ADDRESS__
static int register_root(const struct rte_memseg_list *list, const struct rte_memseg *first,
                         size_t size, void *context)
{
    (void)list;
    (void)context;
    __lsan_register_root_region(first->addr, size);
    return 0;
}
#endif

void eal_show_heap_to_leak_checker(void)
{
#ifdef __SANITIZE_ADDRESS__
    rte_memseg_contig_walk(register_root, NULL);
#endif
}
