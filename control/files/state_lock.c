#include "control/files/state_lock.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

enum {
    PAUSE = 20, /* milliseconds */
};

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static int held = -1;

static bool is_held(const char *directory)
{
    struct stat ours, there;
    return held >= 0 && fstat(held, &ours) == 0 && stat(directory, &there) == 0 &&
           ours.st_dev == there.st_dev && ours.st_ino == there.st_ino;
}

/* 0 if it is not known. A line reads "1: FLOCK ADVISORY WRITE PID MAJOR:MINOR:INODE 0 EOF". On
 * btrfs and overlayfs its device is not the one that stat gives, so the inode alone may have to do.
 */
static long find_holder(int fd)
{
    struct stat status;
    FILE *locks = fstat(fd, &status) == 0 ? fopen("/proc/locks", "re") : NULL;
    if (!locks)
        return 0;
    char wanted[64], line[256], pid[16], file[64];
    snprintf(wanted, sizeof wanted, "%02x:%02x:%llu", major(status.st_dev), minor(status.st_dev),
             (unsigned long long)status.st_ino);
    long holder = 0;
    while (fgets(line, sizeof line, locks)) {
        if (sscanf(line, "%*s FLOCK %*s %*s %15s %63s", pid, file) != 2 ||
            strcmp(strrchr(file, ':') ?: "", strrchr(wanted, ':')) != 0)
            continue;
        if (!holder || strcmp(file, wanted) == 0)
            holder = strtol(pid, NULL, 10);
    }
    fclose(locks);
    return holder;
}

static bool refuse(int fd, const char *directory, struct error *error)
{
    char holder[32] = "";
    long pid = find_holder(fd);
    if (pid > 0)
        snprintf(holder, sizeof holder, " (process %ld)", pid);
    return fail(error,
                "the state directory %s is in use by another sigward%s; stop it, or give "
                "each its own --state-dir",
                directory, holder);
}

/* A file system that has no locks must not stop the start. */
static bool is_taken(int fd)
{
    return flock(fd, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
}

static void hold(int fd)
{
    if (held >= 0)
        close(held);
    held = fd;
}

static bool take(const char *directory, unsigned patience, struct error *error)
{
    mkdir(directory, 0700);
    int fd = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0)
        return true; /* whoever writes there will say why it fails */
    for (unsigned waited = 0; is_taken(fd); waited += PAUSE) {
        if (waited >= patience) {
            refuse(fd, directory, error);
            close(fd);
            return false;
        }
        usleep(PAUSE * 1000);
    }
    hold(fd);
    return true;
}

bool state_lock(const char *directory, unsigned patience, struct error *error)
{
    pthread_mutex_lock(&mutex);
    bool ours = is_held(directory) || take(directory, patience, error);
    pthread_mutex_unlock(&mutex);
    return ours;
}

void state_unlock(void)
{
    pthread_mutex_lock(&mutex);
    hold(-1);
    pthread_mutex_unlock(&mutex);
}
