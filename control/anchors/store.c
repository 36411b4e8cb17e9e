#include "control/anchors/store.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "control/anchors/state.h"
#include "control/files/state_file.h"
#include "validator/base/util.h"

#define FILE_NAME "anchors.json"

enum {
    MAX_KEPT_ASIDE = 100,
};

/* To be freed; NULL with errno set. It reads one byte more than a state may have. */
static char *read_file(const char *path, size_t *size)
{
    int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0)
        return NULL;
    struct stat status;
    size_t room = fstat(fd, &status) == 0 ? MIN(status.st_size, ANCHOR_STATE_MAX_SIZE) + 1 : 0;
    char *text = room ? malloc(room) : NULL;
    ssize_t got = text ? read(fd, text, room) : -1;
    int cause = errno;
    close(fd);
    if (got < 0) {
        free(text);
        errno = cause;
        return NULL;
    }
    *size = (size_t)got;
    return text;
}

static void leave_alone(struct store *store, const char *path, const char *cause,
                        const char *remedy)
{
    store->barred = true;
    fail(&store->problem, "%s is neither used nor replaced, as %s; %s", path, cause, remedy);
    store->loss = store->problem;
}

static void keep_aside(struct store *store, const char *path, const char *cause)
{
    char aside[PATH_MAX + sizeof ".damaged.100"];
    unsigned number = 0;
    do
        snprintf(aside, sizeof aside, "%s.damaged.%u", path, ++number);
    while (number < MAX_KEPT_ASIDE && access(aside, F_OK) == 0);
    if (rename(path, aside) != 0)
        leave_alone(store, path, "it is damaged and cannot be moved", "remove it and restart");
    else
        fail(&store->loss,
             "%s is damaged (%s), and is kept as %s; check `anchor list` and `nta list`", path,
             cause, aside);
}

static void load_file(struct store *store, const char *path, struct anchor_set *set)
{
    size_t size = 0;
    struct error cause;
    char *text = read_file(path, &size);
    if (!text && errno != ENOENT) {
        fail(&cause, "it cannot be read (%m)");
        leave_alone(store, path, cause.text, "check --state-dir and restart");
    }
    enum state_verdict verdict = text ? state_decode(set, text, size, &cause) : STATE_SOUND;
    free(text);
    if (verdict == STATE_NEWER)
        leave_alone(store, path, cause.text, "upgrade, or remove it and restart");
    else if (verdict == STATE_DAMAGED)
        keep_aside(store, path, cause.text);
}

void store_inspect(const char *directory, struct anchor_set *set)
{
    if (!directory)
        return;
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/" FILE_NAME, directory);
    size_t size = 0;
    struct error cause;
    char *text = read_file(path, &size);
    if (!text && errno != ENOENT)
        log_line("warning: %s cannot be read: %m; a start would use the configured anchors alone",
                 path);
    enum state_verdict verdict = text ? state_decode(set, text, size, &cause) : STATE_SOUND;
    if (verdict != STATE_SOUND)
        log_line("warning: %s is %s (%s); a start would use the configured anchors alone", path,
                 verdict == STATE_DAMAGED ? "damaged" : "of no use", cause.text);
    free(text);
}

void store_load(struct store *store, const char *directory, struct anchor_set *set)
{
    if (!directory)
        return;
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/" FILE_NAME, directory);
    load_file(store, path, set);
    if (*store->loss.text)
        log_line("warning: starting from the configured anchors alone: %s", store->loss.text);
    store->saved = state_encode(set);
}

static bool write_file(const char *directory, const char *text, struct error *error)
{
    struct state_file file;
    if (strlen(text) >= ANCHOR_STATE_MAX_SIZE)
        return fail(error, "the anchors take more than %d MiB; remove some",
                    ANCHOR_STATE_MAX_SIZE >> 20);
    if (!state_file_begin(&file, directory, FILE_NAME, error))
        return false;
    fprintf(file.stream, "%s\n", text);
    return state_file_commit(&file, error);
}

const char *store_save(struct store *store, const char *directory, const struct anchor_set *set)
{
    if (!directory)
        return "there is no --state-dir";
    if (store->barred)
        return store->problem.text;
    char *text = state_encode(set);
    bool saved = text ? (store->saved && strcmp(text, store->saved) == 0) ||
                            write_file(directory, text, &store->problem)
                      : fail(&store->problem, "out of memory");
    if (!saved && !store->behind)
        log_line("warning: the anchors are in force but not saved: %s", store->problem.text);
    else if (saved && store->behind)
        log_line("the anchors are saved again");
    store->behind = !saved;
    free(saved ? store->saved : text);
    if (!saved)
        return store->problem.text;
    store->saved = text;
    return NULL;
}

void store_free(struct store *store)
{
    free(store->saved);
}
