#include "control/sigwardctl/interrupt.h"

#include <poll.h>
#include <signal.h>
#include <sys/signalfd.h>
#include <unistd.h>

static sigset_t interrupts(void)
{
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, SIGINT);
    sigaddset(&set, SIGTERM);
    sigaddset(&set, SIGQUIT);
    /* Held back, it would come even under nohup. */
    struct sigaction hang_up;
    if (sigaction(SIGHUP, NULL, &hang_up) == 0 && hang_up.sa_handler != SIG_IGN)
        sigaddset(&set, SIGHUP);
    return set;
}

int interrupt_catch(void)
{
    sigset_t set = interrupts();
    int fd = signalfd(-1, &set, SFD_NONBLOCK | SFD_CLOEXEC);
    if (fd >= 0)
        sigprocmask(SIG_BLOCK, &set, NULL);
    return fd;
}

void interrupt_release(int interrupt)
{
    struct signalfd_siginfo signal;
    while (read(interrupt, &signal, sizeof signal) > 0)
        continue;
    close(interrupt);
    sigset_t set = interrupts();
    sigprocmask(SIG_UNBLOCK, &set, NULL);
}

bool interrupt_wait(int interrupt, int fd, int timeout)
{
    struct pollfd fds[] = {{interrupt, POLLIN}, {fd, POLLIN}};
    return poll(fds, 2, timeout) > 0 && !fds[1].revents;
}
