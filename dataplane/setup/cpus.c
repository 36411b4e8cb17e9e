#include "dataplane/setup/cpus.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/setup/kernel_files.h"
#include "validator/base/util.h"

static bool list_has(const char *list, const char *word)
{
    for (size_t size; *list; list += size + (list[size] == ',')) {
        size = strcspn(list, ",");
        if (size == strlen(word) && strncmp(list, word, size) == 0)
            return true;
    }
    return false;
}

static FILE *open_own(const char *root, const char *name)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/proc/self/%s", root, name);
    return fopen(path, "re");
}

/* Each line is "ID:CONTROLLERS:PATH", and version 2 names no controller; see cgroups(7). */
static bool find_own_cgroup(const char *root, bool version2, char path[PATH_MAX])
{
    FILE *file = open_own(root, "cgroup");
    if (!file)
        return false;
    bool found = false;
    for (char line[PATH_MAX]; !found && fgets(line, sizeof line, file);) {
        char *rest = line;
        strsep(&rest, ":");
        const char *controllers = strsep(&rest, ":");
        found = rest && (version2 ? !*controllers : list_has(controllers, "cpu"));
        if (found)
            snprintf(path, PATH_MAX, "%s", strsep(&rest, "\n"));
    }
    fclose(file);
    return found;
}

static unsigned quota_in(const char *directory, bool version2)
{
    long quota, period;
    if (version2) {
        char text[64], *rest;
        kernel_file_line(text, sizeof text, "%s/cpu.max", directory);
        quota = strtol(text, &rest, 10); /* 0 for "max" */
        period = strtol(rest, NULL, 10);
    } else {
        quota = kernel_file_number(0, "%s/cpu.cfs_quota_us", directory);
        period = kernel_file_number(0, "%s/cpu.cfs_period_us", directory);
    }
    return quota > 0 && period > 0 ? (unsigned)MIN((quota - 1) / period + 1, (long)INT_MAX)
                                   : UINT_MAX;
}

/* `top` is the cgroup that is mounted at `point`: in a container, not the hierarchy's root. */
static unsigned quota_in_mount(const char *root, const char *top, const char *point, bool version2)
{
    char own[PATH_MAX], directory[2 * PATH_MAX];
    size_t hidden = strcmp(top, "/") == 0 ? 0 : strlen(top);
    if (!find_own_cgroup(root, version2, own) || strncmp(own, top, hidden) != 0 ||
        (own[hidden] && own[hidden] != '/'))
        return UINT_MAX;
    unsigned least = UINT_MAX;
    char *below = own + hidden;
    for (char *end = strchr(below, '\0'); end; end = strrchr(below, '/')) {
        *end = '\0';
        snprintf(directory, sizeof directory, "%s%s%s", root, point, below);
        unsigned quota = quota_in(directory, version2);
        least = MIN(least, quota);
    }
    return least;
}

unsigned cpus_quota(const char *root)
{
    unsigned least = UINT_MAX;
    FILE *mounts = open_own(root, "mountinfo");
    if (!mounts)
        return least;
    for (char line[PATH_MAX]; fgets(line, sizeof line, mounts);) {
        char top[1024], point[1024], type[16], options[256];
        const char *second_half = strstr(line, " - ");
        if (!second_half || sscanf(line, "%*s %*s %*s %1023s %1023s", top, point) != 2 ||
            sscanf(second_half, " - %15s %*s %255s", type, options) != 2)
            continue;
        bool version2 = strcmp(type, "cgroup2") == 0;
        if (version2 || (strcmp(type, "cgroup") == 0 && list_has(options, "cpu"))) {
            unsigned quota = quota_in_mount(root, top, point, version2);
            least = MIN(least, quota);
        }
    }
    fclose(mounts);
    return least;
}

cpu_set_t cpus_on_node(const char *root, int node, const cpu_set_t *allowed)
{
    cpu_set_t cpus;
    CPU_ZERO(&cpus);
    char text[4096]; /* as in "0-3,8,10-11" */
    kernel_file_line(text, sizeof text, "%s/sys/devices/system/node/node%d/cpulist", root, node);
    for (char *rest = text, *range; (range = strsep(&rest, ",")) && *range;) {
        long first = strtol(range, &range, 10);
        long last = *range == '-' ? strtol(range + 1, NULL, 10) : first;
        for (long cpu = first; cpu <= last && cpu < CPU_SETSIZE; cpu++)
            CPU_SET(cpu, &cpus);
    }
    CPU_AND(&cpus, &cpus, allowed);
    return cpus;
}

int cpus_pick(const cpu_set_t *allowed, const cpu_set_t *near, unsigned number)
{
    cpu_set_t far;
    CPU_XOR(&far, allowed, near);
    int left = (int)number % CPU_COUNT(allowed);
    const cpu_set_t *set = left < CPU_COUNT(near) ? near : &far;
    if (set == &far)
        left -= CPU_COUNT(near);
    int cpu = 0;
    while (!CPU_ISSET(cpu, set) || left-- > 0)
        cpu++;
    return cpu;
}
