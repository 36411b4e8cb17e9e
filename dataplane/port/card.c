#include "dataplane/port/card.h"

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <rte_config.h>
#include <rte_pci.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <linux/vfio.h>

#include "dataplane/setup/cpus.h"
#include "dataplane/setup/kernel_files.h"
#include "validator/base/util.h"

#define UIO_REMEDY "run as root, or under systemd install the drop-in uio.conf"

enum {
    CLASS_NETWORK = 2,
    VENDOR_MELLANOX = 0x15b3,
    REGION_COUNT = 6,
};

static bool parse_address(const char *description, struct rte_pci_addr *address)
{
    char text[32];
    snprintf(text, sizeof text, "%.*s", (int)strcspn(description, ","), description);
    return rte_pci_addr_parse(text, address) == 0;
}

bool card_is_pci(const char *description)
{
    return parse_address(description, &(struct rte_pci_addr){0});
}

static bool is_bound_to(const struct card *card, const char *driver)
{
    return strcmp(card->kernel_driver, driver) == 0;
}

static void find_vfio_group(struct card *card)
{
    char group[32], kind[32];
    kernel_file_target(group, sizeof group, "%s/iommu_group", card->directory);
    kernel_file_line(kind, sizeof kind, "%s/iommu_group/name", card->directory);
    card->binding = CARD_VFIO;
    card->needs_hugepages = strcmp(kind, "vfio-noiommu") == 0;
    snprintf(card->device_file, sizeof card->device_file, "%s/dev/vfio/%s%s", card->root,
             card->needs_hugepages ? "noiommu-" : "", group);
}

static bool find_uio_device(struct card *card, struct error *error)
{
    char pattern[PATH_MAX], domain[32];
    glob_t found;
    snprintf(pattern, sizeof pattern, "%s/uio/uio*", card->directory);
    bool exists = glob(pattern, 0, NULL, &found) == 0;
    snprintf(card->device_file, sizeof card->device_file, "%s/dev/%s", card->root,
             exists ? basename(found.gl_pathv[0]) : "uio");
    globfree(&found);
    card->binding = CARD_UIO;
    card->needs_hugepages = true;
    kernel_file_line(domain, sizeof domain, "%s/iommu_group/type", card->directory);
    return strncmp(domain, "DMA", 3) != 0 ||
           fail(error,
                "%s is bound to %s, but the IOMMU would block its DMA; bind it with "
                "`dpdk-devbind.py -b vfio-pci %s`",
                card->address, card->kernel_driver, card->address);
}

static bool find_binding(struct card *card, struct error *error)
{
    kernel_file_target(card->kernel_driver, sizeof card->kernel_driver, "%s/driver",
                       card->directory);
    const char *driver = *card->kernel_driver ? card->kernel_driver : "no driver";
    card->binding = CARD_SHARED;
    if (is_bound_to(card, "mlx5_core") || is_bound_to(card, "mlx4_core") ||
        is_bound_to(card, "mana"))
        return true;
    if (card->vendor == VENDOR_MELLANOX)
        return fail(error,
                    "%s is bound to %s, but DPDK drives this card through the kernel's own driver; "
                    "give it back with `dpdk-devbind.py -b mlx5_core %s` (mlx4_core for a "
                    "ConnectX-3)",
                    card->address, driver, card->address);
    if (is_bound_to(card, "uio_pci_generic") || is_bound_to(card, "igb_uio"))
        return find_uio_device(card, error);
    if (!is_bound_to(card, "vfio-pci"))
        return fail(error,
                    "%s is bound to %s; take it for DPDK with `dpdk-devbind.py -b vfio-pci %s`, or "
                    "share it with the kernel by --io xdp",
                    card->address, driver, card->address);
    find_vfio_group(card);
    return true;
}

bool card_find(struct card *card, const char *root, const char *description, struct error *error)
{
    *card = (struct card){root, description};
    struct rte_pci_addr address = {0};
    parse_address(description, &address);
    rte_pci_device_name(&address, card->address, sizeof card->address);
    snprintf(card->directory, sizeof card->directory, "%s/sys/bus/pci/devices/%s", root,
             card->address);
    long class = kernel_file_number(-1, "%s/class", card->directory);
    if (class < 0)
        return fail(error,
                    "there is no PCI device %s; `lspci -D` or `dpdk-devbind.py -s` lists those for "
                    "--interface",
                    card->address);
    if (class >> 16 != CLASS_NETWORK)
        return fail(error, "%s is not a network card; `lspci -D` lists those for --interface",
                    card->address);
    card->vendor = (unsigned)kernel_file_number(0, "%s/vendor", card->directory);
    card->model = (unsigned)kernel_file_number(0, "%s/device", card->directory);
    card->node = (int)kernel_file_number(NO_NODE, "%s/numa_node", card->directory);
    return find_binding(card, error);
}

size_t card_wanted_queues(const struct card *card, const struct settings *settings, unsigned cpus)
{
    cpu_set_t allowed;
    sched_getaffinity(0, sizeof allowed, &allowed);
    cpu_set_t near = cpus_on_node(card->root, card->node, &allowed);
    unsigned most = (unsigned)(CPU_COUNT(&near) ?: CPU_COUNT(&allowed));
    return settings->workers ?: MIN(MIN(cpus, most), (unsigned)MAX_WORKERS);
}

/* Without opening it: closing a uio device stops the card's DMA, whoever is using it. */
static bool may_open(const char *path)
{
    return faccessat(AT_FDCWD, path, R_OK | W_OK, AT_EACCESS) == 0;
}

bool card_check_rights(const struct card *card, struct error *error)
{
    if (card->binding == CARD_VFIO)
        return may_open(card->device_file) ||
               fail(error,
                    "cannot open %s, the VFIO group of %s: %m; run as root, or give it to the "
                    "group sigward with the udev rule 60-sigward-vfio.rules and `udevadm trigger "
                    "-s vfio`",
                    card->device_file, card->address);
    char config[PATH_MAX];
    snprintf(config, sizeof config, "%s/config", card->directory);
    const char *const needed[] = {card->device_file, config};
    for (size_t i = 0; card->binding == CARD_UIO && i < COUNT_OF(needed); i++)
        if (!may_open(needed[i]))
            return fail(error, "cannot open %s, as %s is bound to %s: %m; " UIO_REMEDY, needed[i],
                        card->address, card->kernel_driver);
    return true;
}

static bool refuse_as_taken(const struct card *card, struct error *error)
{
    return fail(error, "%s is in use by another process; `fuser -v %s` names it", card->address,
                card->device_file);
}

static bool check_vfio_group(const struct card *card, struct error *error)
{
    int group = open(card->device_file, O_RDWR | O_CLOEXEC);
    if (group < 0)
        return errno != EBUSY || refuse_as_taken(card, error);
    struct vfio_group_status status = {.argsz = sizeof status};
    bool known = ioctl(group, VFIO_GROUP_GET_STATUS, &status) == 0;
    close(group);
    return !known || (status.flags & VFIO_GROUP_FLAGS_VIABLE) ||
           fail(error,
                "%s shares its IOMMU group with a device that the kernel drives; bind all in "
                "%s/iommu_group/devices to vfio-pci",
                card->address, card->directory);
}

/* uio lets any number of processes drive a card at once. The lock is on a file that only those who
 * could do so can open. */
static bool check_uio_lock(const struct card *card, bool keep, struct error *error)
{
    int fd = -1;
    for (int region = 0; fd < 0 && region < REGION_COUNT; region++) {
        char path[PATH_MAX];
        snprintf(path, sizeof path, "%s/resource%d", card->directory, region);
        fd = open(path, O_RDONLY | O_CLOEXEC);
    }
    if (fd < 0)
        return true;
    bool taken = flock(fd, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
    if (taken || !keep)
        close(fd);
    return !taken || refuse_as_taken(card, error);
}

bool card_check_free(const struct card *card, bool keep, struct error *error)
{
    if (card->binding == CARD_VFIO)
        return check_vfio_group(card, error);
    return card->binding != CARD_UIO || check_uio_lock(card, keep, error);
}

bool card_refuse_small_pages(const struct card *card, const struct error *shortage,
                             struct error *error)
{
    return fail(error, "%s cannot work without hugepages, as it is bound to %s%s: %s",
                card->address, card->kernel_driver,
                card->binding == CARD_VFIO ? " with no IOMMU" : "", shortage->text);
}

static bool file_contains(const char *path, const char *text)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return false;
    size_t size = (size_t)lseek(fd, 0, SEEK_END);
    void *bytes = mmap(NULL, size, PROT_READ, MAP_PRIVATE, fd, 0);
    close(fd);
    if (bytes == MAP_FAILED)
        return false;
    bool found = memmem(bytes, size, text, strlen(text)) != NULL;
    munmap(bytes, size);
    return found;
}

/* Each driver carries its PCI IDs as JSON, for dpdk-pmdinfo.py. */
bool card_check_driver(const struct card *card, struct error *error)
{
    char pattern[PATH_MAX], entry[32];
    snprintf(pattern, sizeof pattern, "%s" RTE_EAL_PMD_PATH "/librte_*.so.*", card->root);
    snprintf(entry, sizeof entry, "[%u, %u, ", card->vendor, card->model);
    glob_t drivers = {0};
    bool listed = false;
    glob(pattern, 0, NULL, &drivers);
    for (size_t i = 0; !listed && i < drivers.gl_pathc; i++)
        listed = file_contains(drivers.gl_pathv[i], entry);
    globfree(&drivers);
    return listed || fail(error,
                          "no installed DPDK driver knows %s, of PCI ID %04x:%04x; install its "
                          "librte-net-* package, which the manual's table of cards names",
                          card->address, card->vendor, card->model);
}
