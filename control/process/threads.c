/* A thread can drop only its own capabilities, so each is made to by a signal. libcap's libpsx
 * does the same, but in Debian 12 it misses the threads that shared libraries start. */
#include "control/process/threads.h"

#include <dirent.h>
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    /* The one by which the C library spreads setuid, and so lets no thread block. */
    UNBLOCKABLE_SIGNAL = 33,
    KERNEL_SIGSET_SIZE = 8,
    PAUSE_MICROSECONDS = 1000,
    MAX_ROUNDS = 20000,
};

/* Its layout depends on the architecture; it is only ever copied. */
struct kernel_sigaction {
    unsigned long words[8];
};

static const struct identity *_Atomic next_identity;

static bool drop_own(const struct identity *who)
{
    return credentials_seal() && (!who || credentials_become(who)) && credentials_keep_only(0);
}

static void signalled(int signal)
{
    (void)signal;
    int cause = errno;
    drop_own(next_identity);
    errno = cause;
}

/* The C library refuses a handler for that signal, so ours is set for another and copied. */
static bool borrow_signal(struct kernel_sigaction *old)
{
    struct sigaction ours = {.sa_handler = signalled, .sa_flags = SA_RESTART};
    struct sigaction other;
    struct kernel_sigaction copy;
    return sigaction(SIGRTMAX, &ours, &other) == 0 &&
           syscall(SYS_rt_sigaction, SIGRTMAX, NULL, &copy, KERNEL_SIGSET_SIZE) == 0 &&
           sigaction(SIGRTMAX, &other, NULL) == 0 &&
           syscall(SYS_rt_sigaction, UNBLOCKABLE_SIGNAL, &copy, old, KERNEL_SIGSET_SIZE) == 0;
}

/* A thread that has ended is not. */
static bool is_privileged(pid_t thread)
{
    char line[256];
    snprintf(line, sizeof line, "/proc/self/task/%d/status", thread);
    FILE *status = fopen(line, "re");
    if (!status)
        return errno != ENOENT && errno != ESRCH;
    bool privileged = false;
    while (fgets(line, sizeof line, status))
        privileged |= strcmp(line, "NoNewPrivs:\t0\n") == 0 ||
                      (strncmp(line, "CapPrm:", 7) == 0 && strtoull(line + 7, NULL, 16) != 0);
    fclose(status);
    return privileged;
}

/* Returns how many there were, or -1. */
static int signal_privileged_threads(void)
{
    DIR *threads = opendir("/proc/self/task");
    if (!threads)
        return -1;
    int total = 0;
    for (const struct dirent *entry; (entry = readdir(threads));) {
        pid_t thread = (pid_t)strtol(entry->d_name, NULL, 10);
        if (thread == 0 || !is_privileged(thread))
            continue;
        /* With this code, the C library's handler ignores one that arrives late. */
        siginfo_t info = {.si_signo = UNBLOCKABLE_SIGNAL, .si_code = SI_QUEUE};
        syscall(SYS_rt_tgsigqueueinfo, getpid(), thread, UNBLOCKABLE_SIGNAL, &info);
        total++;
    }
    closedir(threads);
    return total;
}

bool threads_drop_privileges(const struct identity *who)
{
    int parent_death = 0; /* a change of user clears it */
    prctl(PR_GET_PDEATHSIG, &parent_death);
    struct kernel_sigaction old;
    if (!drop_own(who) || !borrow_signal(&old))
        return false;
    prctl(PR_SET_PDEATHSIG, (unsigned long)parent_death);

    next_identity = who;
    int left = signal_privileged_threads();
    for (int round = 0; left > 0 && round < MAX_ROUNDS; round++) {
        usleep(PAUSE_MICROSECONDS);
        left = signal_privileged_threads();
    }
    int cause = left < 0 ? errno : ETIMEDOUT;
    syscall(SYS_rt_sigaction, UNBLOCKABLE_SIGNAL, &old, NULL, KERNEL_SIGSET_SIZE);
    errno = cause;
    return left == 0;
}
