#include "dataplane/port/eal.h"

#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_log.h>
#include <rte_memory.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/lsan_interface.h>
#endif

#include "dataplane/port/port.h"
#include "validator/base/util.h"

enum {
    BASE_MEGABYTES = 64,
    QUEUE_MEGABYTES = PORT_POOL_BYTES / (1 << 20) + 4,
};

/* Each thread has its own, so that a driver that logs from a worker disturbs nothing. */
static _Thread_local char complaint[256];

static ssize_t keep_complaint(void *cookie, const char *text, size_t size)
{
    (void)cookie;
    if (!*complaint)
        snprintf(complaint, sizeof complaint, "%.*s", (int)size, text);
    return (ssize_t)size;
}

const char *eal_complaint(int cause)
{
    static char last[sizeof complaint];
    snprintf(last, sizeof last, "%s", *complaint ? complaint : rte_strerror(abs(cause)));
    last[strcspn(last, "\n")] = '\0';
    *complaint = '\0';
    return last;
}

static unsigned long free_hugepages(const char *size)
{
    char path[96];
    char count[32] = "";
    snprintf(path, sizeof path, "/sys/kernel/mm/hugepages/hugepages-%s/free_hugepages", size);
    FILE *file = fopen(path, "re");
    if (!file)
        return 0;
    bool has_count = fgets(count, sizeof count, file) != NULL;
    fclose(file);
    return has_count ? strtoul(count, NULL, 10) : 0;
}

static int first_cpu(const cpu_set_t *cpus)
{
    int cpu = 0;
    while (!CPU_ISSET(cpu, cpus))
        cpu++;
    return cpu;
}

bool eal_start(const char *pci, size_t queues, struct error *error)
{
    cpu_set_t cpus;
    sched_getaffinity(0, sizeof cpus, &cpus);
    /* If this fails, CAP_IPC_LOCK does as well. */
    setrlimit(RLIMIT_MEMLOCK, &(struct rlimit){RLIM_INFINITY, RLIM_INFINITY});
    rte_openlog_stream(fopencookie(NULL, "w", (cookie_io_functions_t){.write = keep_complaint}));

    size_t megabytes = BASE_MEGABYTES + queues * QUEUE_MEGABYTES;
    bool huge = free_hugepages("2048kB") * 2 >= megabytes ||
                free_hugepages("1048576kB") * 1024 >= megabytes;
    char lcores[32];
    char memory[32];
    char device[256];
    snprintf(lcores, sizeof lcores, "--lcores=0@%d", first_cpu(&cpus));
    snprintf(memory, sizeof memory, "-m%zu", megabytes);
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
    const char *why = eal_complaint(rte_errno);
    if (result < 0)
        return fail(error, "cannot start DPDK: %s; check --interface, or use --io socket", why);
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
