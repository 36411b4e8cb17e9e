/* What is read of the machine, on made-up trees of /proc and /sys. */
#include <criterion/criterion.h>
#include <ftw.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "dataplane/port/card.h"
#include "dataplane/port/hugepages.h"
#include "dataplane/setup/cpus.h"

#define CARD "/sys/bus/pci/devices/0000:03:00.0"
#define PAGES(node, size) "/sys/devices/system/node/node" #node "/hugepages/hugepages-" #size "kB"

static char root[] = "/tmp/sigward-XXXXXX";
static struct error error;

static void make_root(void)
{
    cr_assert(mkdtemp(root));
}

static int remove_one(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status;
    (void)kind;
    (void)place;
    return remove(path);
}

static void remove_root(void)
{
    nftw(root, remove_one, 16, FTW_DEPTH | FTW_PHYS);
}

TestSuite(machine, .init = make_root, .fini = remove_root);

static const char *make_way(const char *name)
{
    static char path[PATH_MAX];
    snprintf(path, sizeof path, "%s%s", root, name);
    for (char *slash = path + strlen(root); (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        mkdir(path, 0700);
    }
    unlink(path);
    return path;
}

static void put(const char *name, const char *text)
{
    FILE *file = fopen(make_way(name), "we");
    cr_assert(file);
    fprintf(file, "%s\n", text);
    fclose(file);
}

static bool find_card(struct card *card, const char *vendor, const char *driver)
{
    put(CARD "/class", "0x020000");
    put(CARD "/vendor", vendor);
    put(CARD "/numa_node", "1");
    cr_assert_eq(symlink(driver, make_way(CARD "/driver")), 0);
    return card_find(card, root, "03:00.0,option=1", &error);
}

Test(machine, the_tightest_version_2_quota_counts_and_is_rounded_up)
{
    cr_expect_eq(cpus_quota(root), UINT_MAX);
    put("/proc/self/mountinfo", "30 24 0:26 / /cg rw shared:4 - cgroup2 cgroup2 rw");
    put("/proc/self/cgroup", "0::/a/b");
    put("/cg/a/b/cpu.max", "max 100000");
    cr_expect_eq(cpus_quota(root), UINT_MAX);
    put("/cg/a/b/cpu.max", "400000 100000");
    cr_expect_eq(cpus_quota(root), 4);
    put("/cg/a/cpu.max", "210000 100000");
    cr_expect_eq(cpus_quota(root), 3);
    put("/cg/cpu.max", "1000 100000");
    cr_expect_eq(cpus_quota(root), 1);
}

Test(machine, a_version_1_quota_is_found_in_a_containers_mount)
{
    put("/proc/self/mountinfo", "1 0 0:1 /box /set rw - cgroup cgroup rw,cpuset\n"
                                "2 0 0:2 /box /cg rw - cgroup cgroup rw,cpu,cpuacct");
    put("/proc/self/cgroup", "3:cpuset:/other\n2:cpu,cpuacct:/box/a\n0::/");
    put("/cg/a/cpu.cfs_quota_us", "-1");
    put("/cg/a/cpu.cfs_period_us", "100000");
    cr_expect_eq(cpus_quota(root), UINT_MAX);
    put("/cg/cpu.cfs_quota_us", "250000");
    put("/cg/cpu.cfs_period_us", "50000");
    cr_expect_eq(cpus_quota(root), 5);
    put("/cg/a/cpu.cfs_quota_us", "150000");
    cr_expect_eq(cpus_quota(root), 2);
}

Test(machine, workers_take_the_cards_node_first)
{
    put("/sys/devices/system/node/node1/cpulist", "2-3,5,8-9");
    cpu_set_t allowed;
    CPU_ZERO(&allowed);
    for (int cpu = 1; cpu <= 5; cpu++)
        CPU_SET(cpu, &allowed);
    cpu_set_t near = cpus_on_node(root, 1, &allowed);
    const int expected[] = {2, 3, 5, 1, 4, 2};
    for (unsigned i = 0; i < 6; i++)
        cr_expect_eq(cpus_pick(&allowed, &near, i), expected[i]);
    near = cpus_on_node(root, NO_NODE, &allowed);
    cr_expect_eq(cpus_pick(&allowed, &near, 0), 1);
}

Test(machine, hugepages_are_counted_by_node)
{
    put(PAGES(0, 2048) "/free_hugepages", "30");
    put(PAGES(0, 2048) "/nr_hugepages", "60");
    put(PAGES(1, 2048) "/free_hugepages", "30");
    cr_expect_eq(hugepages_find(root, NO_NODE, 1, HUGEPAGES_FREE, &error), NO_NODE);
    cr_expect(strstr(error.text, "need 50 ") && strstr(error.text, "echo 80 "), "%s", error.text);
    cr_expect_eq(hugepages_find(root, 0, 1, HUGEPAGES_RESERVED, &error), 0);
    put(PAGES(1, 1048576) "/free_hugepages", "1");
    cr_expect_eq(hugepages_find(root, NO_NODE, 1, HUGEPAGES_FREE, &error), 1);
    cr_expect_eq(hugepages_find(root, 0, 1, HUGEPAGES_FREE, &error), NO_NODE);
    put("/sys/devices/system/node/node1/cpulist", "");
    cr_expect_eq(hugepages_find(root, NO_NODE, 1, HUGEPAGES_FREE, &error), NO_NODE);
    cr_expect_eq(hugepages_find(root, 1, 1, HUGEPAGES_FREE, &error), NO_NODE);
    cr_expect(strstr(error.text, "CPU affinity"), "%s", error.text);
}

Test(machine, mlx5_stays_with_the_kernels_driver)
{
    struct card card;
    cr_expect(find_card(&card, "0x15b3", "../mlx5_core") && card.binding == CARD_SHARED);
    cr_expect(!find_card(&card, "0x15b3", "../vfio-pci") && strstr(error.text, "-b mlx5_core"));
    cr_expect(!find_card(&card, "0x8086", "../ixgbe") && strstr(error.text, "-b vfio-pci"));
}

Test(machine, a_card_with_no_iommu_needs_hugepages)
{
    struct card card;
    put("/groups/7/type", "identity");
    cr_assert_eq(symlink("../../../../../groups/7", make_way(CARD "/iommu_group")), 0);
    cr_expect(find_card(&card, "0x8086", "../vfio-pci") && !card.needs_hugepages);
    cr_expect(card.node == 1 && strstr(card.device_file, "/dev/vfio/7"));
    cr_expect(find_card(&card, "0x8086", "../uio_pci_generic") && card.needs_hugepages);
    put("/groups/7/type", "DMA-FQ");
    cr_expect(!find_card(&card, "0x8086", "../uio_pci_generic") && strstr(error.text, "IOMMU"));
    put("/groups/7/name", "vfio-noiommu");
    cr_expect(find_card(&card, "0x8086", "../vfio-pci") && card.needs_hugepages);
    cr_expect(strstr(card.device_file, "/dev/vfio/noiommu-7"));
}
