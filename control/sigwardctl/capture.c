#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "control/sigwardctl/interrupt.h"
#include "control/sigwardctl/special.h"

/* NULL if there is none; sigward then says how the command is used. */
static char **find_file(const struct request *request)
{
    for (size_t i = 1; i < request->count; i++) {
        const char *word = request->words[i];
        if (strncmp(word, "--", 2) != 0)
            return &request->words[i];
        i += !strchr(word, '=');
    }
    return NULL;
}

/* It is not emptied here, since the command may yet be refused. */
static int open_file(const char *path, bool *created)
{
    int flags = O_WRONLY | O_NOCTTY | O_CLOEXEC;
    int fd = open(path, flags | O_CREAT | O_EXCL, 0600);
    *created = fd >= 0;
    return fd < 0 && errno == EEXIST ? open(path, flags | O_CREAT, 0600) : fd;
}

/* The reply says that the file is whole, so an interrupt asks for it rather than hanging up. */
static json_t *await_end(const struct request *request, int fd, char *label, struct error *error)
{
    int interrupt = interrupt_catch();
    int connection = request_send(request, fd, error);
    bool interrupted = connection >= 0 && interrupt_wait(interrupt, connection, -1);
    interrupt_release(interrupt);
    if (connection < 0)
        return NULL;
    struct request stop = {request->path, .words = (char *[]){"capture", "stop", label}, 3};
    if (interrupted)
        json_decref(request_ask(&stop, &(struct error){0}));
    return request_receive(request, connection, error);
}

bool run_capture(const struct request *request, struct error *error)
{
    char **word = find_file(request);
    if (!word)
        return request_show(request, request_ask(request, error), stdout, error);
    char *path = *word;
    bool to_stdout = strcmp(path, "-") == 0;
    bool created = false;
    int fd = to_stdout ? dup(STDOUT_FILENO) : open_file(path, &created);
    if (fd < 0)
        return fail(error, "cannot open %s: %m; choose another file", path);

    /* A path may hold spaces, and two captures may have the same. */
    char label[32];
    snprintf(label, sizeof label, "sigwardctl[%d]", getpid());
    *word = label;
    json_t *reply = await_end(request, fd, label, error);
    *word = path;

    struct stat file = {0};
    struct stat output = {0};
    bool is_known = fstat(fd, &file) == 0 && fstat(STDOUT_FILENO, &output) == 0;
    close(fd);
    if (created && is_known && file.st_size == 0)
        unlink(path);
    bool took_stdout = is_known && file.st_dev == output.st_dev && file.st_ino == output.st_ino;
    return request_show(request, reply, took_stdout ? stderr : stdout, error);
}

bool run_capture_stop(const struct request *request, struct error *error)
{
    int fd = request->count == 3 ? open(request->words[2], O_PATH | O_CLOEXEC) : -1;
    /* The descriptor says which, since the path may hold spaces. */
    struct request stop = *request;
    stop.words = fd >= 0 ? (char *[]){"capture", "stop", "-"} : request->words;
    int connection = request_send(&stop, fd, error);
    if (fd >= 0)
        close(fd);
    return connection >= 0 &&
           request_show(request, request_receive(&stop, connection, error), stdout, error);
}
