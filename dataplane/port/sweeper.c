#include "dataplane/port/sweeper.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>

#include "dataplane/port/kernel.h"
#include "dataplane/setup/credentials.h"

enum {
    NOBODY = 65534,
};

static void sweep(const struct leftovers *left)
{
    if (left->old_rp_filter)
        interface_set_sysctl("ipv4", left->muted, "rp_filter", left->old_rp_filter);
    if (left->old_disable_ipv6)
        interface_set_sysctl("ipv6", left->muted, "disable_ipv6", left->old_disable_ipv6);
    for (size_t i = 0; i < left->source_count; i++)
        route_remove_rule(&left->sources[i], left->table);
}

/* The signals that stop the parent are blocked here too. */
static _Noreturn void run_sweeper(const struct leftovers *left, int lifeline)
{
    prctl(PR_SET_NAME, "sigward-sweeper");
    dup2(lifeline, STDIN_FILENO);
    closefrom(STDIN_FILENO + 1);
    credentials_seal();
    credentials_become(&(struct identity){NOBODY, NOBODY}); /* fails unless we began as root */
    if (!credentials_keep_only(CAP_TO_MASK(CAP_NET_ADMIN)))
        _exit(EXIT_FAILURE);
    char nothing;
    while (read(STDIN_FILENO, &nothing, 1) < 0 && errno == EINTR)
        continue;
    sweep(left);
    _exit(EXIT_SUCCESS);
}

bool sweeper_start(struct sweeper *sweeper, size_t most_sources, struct error *error)
{
    sweeper->size = sizeof(struct leftovers) + most_sources * sizeof(struct ip_address);
    void *shared =
        mmap(NULL, sweeper->size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (shared == MAP_FAILED)
        return fail(error, "out of memory");
    sweeper->leftovers = shared;
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return fail(error, "cannot make a pipe: %m; raise the limit on open files");
    pid_t child = fork();
    if (child == 0)
        run_sweeper(sweeper->leftovers, ends[0]);
    close(ends[0]);
    if (child < 0) {
        close(ends[1]);
        return fail(error, "cannot start a process: %m; raise the limit on processes");
    }
    sweeper->child = child;
    sweeper->lifeline = ends[1];
    return true;
}

void sweeper_seal(struct sweeper *sweeper)
{
    if (sweeper->leftovers)
        munmap(sweeper->leftovers, sweeper->size);
    sweeper->leftovers = NULL;
}

void sweeper_finish(struct sweeper *sweeper)
{
    sweeper_seal(sweeper);
    if (!sweeper->child)
        return;
    close(sweeper->lifeline);
    waitpid(sweeper->child, NULL, 0);
}
