/* The driver insists on attaching a program itself, in a way that outlives a crash. So we hand it
 * the filter with no addresses in it, take that off again once it has made its sockets, and attach
 * our own copy through a BPF link, which the kernel removes however this process ends. */
#include "dataplane/port/xdp_mode.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <dirent.h>
#include <errno.h>
#include <net/if.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "dataplane/port/device.h"
#include "dataplane/port/eal.h"
#include "dataplane/port/kernel.h"
#include "dataplane/port/xdp_filter.h"
#include "dataplane/setup/cpus.h"
#include "dataplane/setup/kernel_files.h"
#include "validator/base/util.h"

#define FILTER_NAME "sigward_filter"

static const uint8_t filter_object[] = {
#include "filter_bytes.inc"
};

struct xdp {
    const char *interface;
    int index;
    int object_file;
    char object_path[32];
    struct bpf_object *object;
    struct bpf_link *link;
};

static bool load_filter(struct xdp *xdp, struct error *error)
{
    xdp->object_file = memfd_create("filter", MFD_CLOEXEC);
    snprintf(xdp->object_path, sizeof xdp->object_path, "/proc/self/fd/%d", xdp->object_file);
    if (write(xdp->object_file, filter_object, sizeof filter_object) == sizeof filter_object)
        xdp->object = bpf_object__open_file(xdp->object_path, NULL);
    if (!xdp->object || bpf_object__load(xdp->object) != 0)
        return fail(error, "cannot load the XDP filter: %m; it needs root and Linux 5.11 or later, "
                           "or use --io socket");
    return true;
}

/* Removes the driver's copy of the filter, ours or that of a run which died while starting. The
 * filter of a running sigward is held by its link and stays. False if a program remains. */
static bool clear_interface(const struct xdp *xdp)
{
    uint32_t id = 0;
    if (bpf_xdp_query_id(xdp->index, 0, &id) != 0 || id == 0)
        return true;
    struct bpf_prog_info info = {0};
    uint32_t size = sizeof info;
    int program = bpf_prog_get_fd_by_id(id);
    if (program < 0)
        return false;
    bpf_obj_get_info_by_fd(program, &info, &size);
    close(program);
    return strcmp(info.name, FILTER_NAME) == 0 && bpf_xdp_detach(xdp->index, 0, NULL) == 0;
}

static int socket_option(int fd, int name)
{
    int value = 0;
    socklen_t size = sizeof value;
    getsockopt(fd, SOL_SOCKET, name, &value, &size);
    return value;
}

/* The driver does not tell its descriptors: look for the AF_XDP socket that no queue has yet. */
static int find_new_socket(const struct port *port)
{
    DIR *descriptors = opendir("/proc/self/fd");
    if (!descriptors)
        return -1;
    int found = -1;
    for (const struct dirent *entry; (entry = readdir(descriptors));) {
        int fd = (int)strtol(entry->d_name, NULL, 10);
        bool known = false;
        for (size_t i = 0; i < port->queue_count; i++)
            known |= port->queues[i].fd == fd;
        if (!known && socket_option(fd, SO_DOMAIN) == AF_XDP)
            found = fd;
    }
    closedir(descriptors);
    return found;
}

static bool add_queue(struct port *port, uint16_t device, uint16_t index, struct error *error)
{
    uint32_t number = (uint32_t)port->queue_count;
    if (!device_add_queue(port, device, index, error))
        return false;
    struct port_queue *queue = &port->queues[number];
    queue->fd = find_new_socket(port);
    queue->may_block = socket_option(queue->fd, SO_BUSY_POLL) == 0;
    int map = bpf_object__find_map_fd_by_name(port->xdp->object, "xsks_map");
    if (bpf_map_update_elem(map, &number, &queue->fd, BPF_ANY) != 0)
        return fail(error, "cannot connect the XDP filter to queue %u: %m; use --io socket",
                    number);
    return true;
}

static bool add_device(struct port *port, uint16_t queues, struct error *error)
{
    const struct xdp *xdp = port->xdp;
    char description[160];
    snprintf(description, sizeof description,
             "net_af_xdp%zu,iface=%s,start_queue=%zu,queue_count=%u,xdp_prog=%s", port->queue_count,
             xdp->interface, port->queue_count, queues, xdp->object_path);
    int device = device_probe(description);
    if (device < 0)
        return fail(error, "cannot open %s with AF_XDP: %s; is librte-net-af-xdp* installed?",
                    xdp->interface, eal_complaint(device));
    bool ready = device_configure((uint16_t)device, queues, error);
    for (uint16_t i = 0; ready && i < queues; i++)
        ready = add_queue(port, (uint16_t)device, i, error);
    clear_interface(xdp);
    return ready && device_start(port, (uint16_t)device, error);
}

static bool attach_filter(struct xdp *xdp, const struct address_list *ours, struct error *error)
{
    int map = bpf_object__find_map_fd_by_name(xdp->object, "ours");
    bool filled = true;
    for (size_t i = 0; i < ours->count; i++) {
        struct filter_key key = {.port = htons(ours->items[i].port)};
        memcpy(key.ip, ours->items[i].ip.bytes, sizeof key.ip);
        filled &= bpf_map_update_elem(map, &key, &(uint8_t){1}, BPF_ANY) == 0;
    }
    if (filled)
        xdp->link = bpf_program__attach_xdp(
            bpf_object__find_program_by_name(xdp->object, FILTER_NAME), xdp->index);
    if (!xdp->link)
        return fail(error,
                    "cannot attach the XDP filter to %s: %m; lower its MTU, or use --io socket",
                    xdp->interface);
    return true;
}

bool xdp_mode_open(struct port *port, const char *interface, struct error *error)
{
    struct xdp *xdp = port->xdp = calloc(1, sizeof *xdp);
    if (!xdp)
        return false;
    *xdp = (struct xdp){interface, (int)if_nametoindex(interface), .object_file = -1};
    if (xdp->index == 0)
        return fail(error, "there is no interface %s; `ip link` lists those for --interface",
                    interface);
    libbpf_set_print(NULL);
    port->kernel_index = (unsigned)xdp->index;
    port->node = (int)kernel_file_number(NO_NODE, "/sys/class/net/%s/device/numa_node", interface);
    if (!clear_interface(xdp))
        return fail(error,
                    "%s has an XDP program already; stop its owner, or remove it with `ip link "
                    "set %s xdp off`",
                    interface, interface);

    /* The driver takes several queues in one device only if they are combined ones. */
    struct channels channels = interface_channels(interface);
    unsigned queues = MIN((channels.combined ?: channels.receive) ?: 1, (unsigned)PORT_MAX_QUEUES);
    bool ready = eal_start_near(port->node, queues, error) && load_filter(xdp, error);
    while (ready && port->queue_count < queues)
        ready = add_device(port, channels.combined ? (uint16_t)queues : 1, error);
    port->lower_index = port->kernel_index;
    return ready && attach_filter(xdp, &port->ours, error);
}

static struct filter_flow flow_of(const struct address *resolver, const struct ip_address *source)
{
    struct filter_flow flow = {.from.port = htons(resolver->port)};
    memcpy(flow.from.ip, resolver->ip.bytes, sizeof flow.from.ip);
    memcpy(flow.to, source->bytes, sizeof flow.to);
    return flow;
}

bool xdp_take_replies(const struct port *port, const struct address *resolver,
                      const struct ip_address *source)
{
    struct filter_flow flow = flow_of(resolver, source);
    struct filter_ports ports = {port->first_source_port, port->source_port_count};
    return bpf_map_update_elem(bpf_object__find_map_fd_by_name(port->xdp->object, "replies"), &flow,
                               &ports, BPF_ANY) == 0;
}

void xdp_forget_replies(const struct port *port, const struct address *resolver,
                        const struct ip_address *source)
{
    struct filter_flow flow = flow_of(resolver, source);
    bpf_map_delete_elem(bpf_object__find_map_fd_by_name(port->xdp->object, "replies"), &flow);
}

void xdp_close(struct xdp *xdp)
{
    eal_show_heap_to_leak_checker();
    bpf_link__destroy(xdp->link);
    bpf_object__close(xdp->object);
    if (xdp->object_file >= 0)
        close(xdp->object_file);
    free(xdp);
}
