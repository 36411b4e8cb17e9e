#include "control/socket/path.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

static int write_default(char *out, size_t size)
{
    const char *runtime = getenv("RUNTIME_DIRECTORY");
    const char *user = getenv("XDG_RUNTIME_DIR");
    if (runtime && *runtime)
        return snprintf(out, size, "%s/control", runtime);
    if (geteuid() == 0)
        return snprintf(out, size, "/run/sigward/control");
    if (user && access(user, W_OK) == 0)
        return snprintf(out, size, "%s/sigward/control", user);
    return snprintf(out, size, "/tmp/sigward-%u/control", geteuid());
}

bool control_address(struct sockaddr_un *address, const char *path)
{
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    size_t size = sizeof address->sun_path;
    int length = path ? snprintf(address->sun_path, size, "%s", path)
                      : write_default(address->sun_path, size);
    return length > 0 && (size_t)length < size;
}

int control_connect(const struct sockaddr_un *address)
{
    struct timeval patience = {.tv_sec = 30};
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return -1;
    setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    if (connect(fd, (const struct sockaddr *)address, sizeof *address) == 0)
        return fd;
    int cause = errno;
    close(fd);
    errno = cause;
    return -1;
}
