/* A PCI network card as the kernel shows it, and what would keep DPDK from taking it. DPDK itself
 * only says that it found no port. Start-up and `--check` only. For `root`, see kernel_files.h. */
#pragma once

#include <stddef.h>

#include "dataplane/settings/settings.h"
#include "dataplane/setup/error.h"

enum card_binding {
    CARD_VFIO,
    CARD_UIO,
    CARD_SHARED, /* DPDK works through the kernel's own driver, as with mlx5 */
};

struct card {
    const char *root;
    const char *description; /* the address as it was given, with any options for the driver */
    char address[24], directory[256], kernel_driver[64];
    char device_file[256]; /* of its VFIO group or its uio device */
    unsigned vendor, model;
    int node;
    enum card_binding binding;
    bool needs_hugepages; /* no IOMMU translates for it, so its memory must never move */
};

bool card_is_pci(const char *description);
/* False unless it is there, and bound to a kernel driver that DPDK can work with. */
bool card_find(struct card *card, const char *root, const char *description, struct error *error);
/* How many queues to ask for, where `cpus` workers could be had. */
size_t card_wanted_queues(const struct card *card, const struct settings *settings, unsigned cpus);

/* Whether this process has the right to open it. */
bool card_check_rights(const struct card *card, struct error *error);
/* Whether nothing else has it. Under uio, `keep` also holds it against any other sigward until this
 * process ends. */
bool card_check_free(const struct card *card, bool keep, struct error *error);
/* Always false, for a card that needs hugepages and has this shortage of them. */
bool card_refuse_small_pages(const struct card *card, const struct error *shortage,
                             struct error *error);
/* Whether one of DPDK's installed drivers lists it. */
bool card_check_driver(const struct card *card, struct error *error);
