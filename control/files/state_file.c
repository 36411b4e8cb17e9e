#include "control/files/state_file.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "control/files/state_lock.h"

bool state_file_begin(struct state_file *file, const char *directory, const char *name,
                      struct error *error)
{
    snprintf(file->directory, sizeof file->directory, "%s", directory);
    snprintf(file->path, sizeof file->path, "%s/%s", directory, name);
    if (snprintf(file->draft, sizeof file->draft, "%s/%s.new", directory, name) >= PATH_MAX)
        return fail(error, "the path is too long; choose another with --state-dir");
    if (!state_lock(directory, 0, error))
        return false;
    unlink(file->draft);
    int fd = open(file->draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    file->stream = fd >= 0 ? fdopen(fd, "w") : NULL;
    if (file->stream)
        return true;
    fail(error, "cannot write %s: %m; check --state-dir", file->draft);
    if (fd >= 0)
        close(fd);
    return false;
}

void state_file_abandon(struct state_file *file)
{
    fclose(file->stream);
    unlink(file->draft);
}

bool state_file_commit(struct state_file *file, struct error *error)
{
    if (fflush(file->stream) != 0 || ferror(file->stream) || fsync(fileno(file->stream)) != 0 ||
        rename(file->draft, file->path) != 0) {
        fail(error, "cannot write %s: %m; it is as it was, so make room or check --state-dir",
             file->path);
        state_file_abandon(file);
        return false;
    }
    fclose(file->stream);
    /* The new name is durable only once its directory is. */
    int fd = open(file->directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd >= 0) {
        fsync(fd);
        close(fd);
    }
    return true;
}
