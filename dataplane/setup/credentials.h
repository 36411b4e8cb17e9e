/* Giving up privileges. The kernel keeps them for each thread, and all here acts on one thread
 * alone, by bare system calls, so that a signal handler may use it. */
#pragma once

#include <linux/capability.h>
#include <linux/securebits.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

struct identity {
    uid_t user;
    gid_t group;
    const gid_t *groups;
    size_t group_count;
};

static inline bool has_capability(unsigned capability)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = {0};
    return syscall(SYS_capget, &header, sets) == 0 &&
           (sets[CAP_TO_INDEX(capability)].effective & CAP_TO_MASK(capability));
}

/* So that neither a change of user nor running a program brings a capability back. Without
 * CAP_SETPCAP only the last step can be taken, and that is enough. */
static inline bool credentials_seal(void)
{
    for (unsigned long capability = 0; prctl(PR_CAPBSET_DROP, capability, 0UL, 0UL, 0UL) == 0;)
        capability++;
    unsigned long bits = SECBIT_NOROOT | SECBIT_NOROOT_LOCKED | SECBIT_NO_SETUID_FIXUP |
                         SECBIT_NO_SETUID_FIXUP_LOCKED | SECBIT_NO_CAP_AMBIENT_RAISE |
                         SECBIT_NO_CAP_AMBIENT_RAISE_LOCKED;
    if (prctl(PR_SET_SECUREBITS, bits, 0UL, 0UL, 0UL) != 0)
        prctl(PR_SET_KEEPCAPS, 1UL, 0UL, 0UL, 0UL);
    return prctl(PR_SET_NO_NEW_PRIVS, 1UL, 0UL, 0UL, 0UL) == 0;
}

/* After credentials_seal, and before credentials_keep_only. */
static inline bool credentials_become(const struct identity *who)
{
    return syscall(SYS_setgroups, who->group_count, who->groups) == 0 &&
           syscall(SYS_setresgid, who->group, who->group, who->group) == 0 &&
           syscall(SYS_setresuid, who->user, who->user, who->user) == 0;
}

/* A mask of the first 32 capabilities. The inheritable and ambient sets are emptied. */
static inline bool credentials_keep_only(uint32_t mask)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = {{mask, mask}};
    return syscall(SYS_capset, &header, sets) == 0;
}
