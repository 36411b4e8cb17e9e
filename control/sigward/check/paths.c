#include "control/sigward/check/paths.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>

#include "control/socket/path.h"

static const char *parent_of(const char *path, char room[PATH_MAX])
{
    snprintf(room, PATH_MAX, "%s", path);
    return dirname(room);
}

/* False leaves the cause in errno, here and below. */
static bool is_directory_with(const char *path, int rights)
{
    struct stat status;
    if (stat(path, &status) != 0)
        return false;
    errno = ENOTDIR;
    return S_ISDIR(status.st_mode) && faccessat(AT_FDCWD, path, rights, AT_EACCESS) == 0;
}

static bool can_create(const char *path)
{
    char room[PATH_MAX];
    struct stat status;
    return (lstat(path, &status) == 0 || errno == ENOENT) &&
           is_directory_with(parent_of(path, room), W_OK | X_OK);
}

/* Whether the failure in errno may be gone when sigward is really started. */
static bool is_excused(const char *path, bool as_started)
{
    int cause = errno;
    char room[PATH_MAX];
    const char *parent = parent_of(path, room);
    bool made_by_unit = cause == ENOENT && (strcmp(parent, "/run/sigward") == 0 ||
                                            strcmp(parent, "/var/log/sigward") == 0);
    if (made_by_unit)
        log_line("warning: %s is not there; the systemd unit makes it, but no other start does",
                 parent);
    errno = cause;
    return made_by_unit || (cause == EACCES && !as_started);
}

static bool check_default_directory(const char *socket_path, const struct account *account,
                                    bool as_started, struct error *error)
{
    char room[PATH_MAX];
    const char *directory = parent_of(socket_path, room);
    struct stat status;
    if (lstat(directory, &status) != 0)
        return can_create(directory) || is_excused(directory, as_started) ||
               fail(error, "cannot create %s: %m; choose another path with --control", directory);
    /* systemd makes it for the unit's user, and starts sigward as that user. */
    bool ours = status.st_uid == geteuid() || status.st_uid == account->user ||
                access(socket_path, F_OK) == 0;
    return (S_ISDIR(status.st_mode) && ours) ||
           fail(error, "%s is not our own directory; choose another path with --control",
                directory);
}

bool check_control_path(const struct config *config, const struct account *account, bool as_started,
                        struct error *error)
{
    struct sockaddr_un address;
    if (!control_address(&address, config->control))
        return fail(error, "the control socket's path is too long; choose another with --control");
    const char *path = address.sun_path;
    struct stat status;
    if (lstat(path, &status) == 0 && !S_ISSOCK(status.st_mode))
        return fail(error, "%s exists and is not a socket; choose another path with --control",
                    path);
    if (!config->control)
        return check_default_directory(path, account, as_started, error);
    return can_create(path) || is_excused(path, as_started) ||
           fail(error, "cannot open the control socket %s: %m; choose another path with --control",
                path);
}

bool check_dnstap_path(const char *target, bool as_started, struct error *error)
{
    static const char prefix[] = "unix:";
    if (!target)
        return true;
    bool has_prefix = strncmp(target, prefix, strlen(prefix)) == 0;
    const char *path = target + (has_prefix ? strlen(prefix) : 0);
    struct stat status;
    mode_t mode = stat(path, &status) == 0 ? status.st_mode : 0;
    if (has_prefix || S_ISSOCK(mode)) /* its reader may come later */
        return control_address(&(struct sockaddr_un){0}, path) ||
               fail(error,
                    "the dnstap socket's path is empty or too long; choose another with --dnstap");
    if (S_ISFIFO(mode))
        return true;
    mode = lstat(path, &status) == 0 ? status.st_mode : 0;
    if (S_ISLNK(mode))
        return fail(error, "%s is a symbolic link; give --dnstap the file's own path", path);
    bool is_new = !mode || (S_ISREG(mode) && status.st_size > 0); /* an earlier one is moved */
    errno = EISDIR;
    bool writable = !S_ISDIR(mode) && path[strlen(path) - 1] != '/' &&
                    (is_new ? can_create(path) : faccessat(AT_FDCWD, path, W_OK, AT_EACCESS) == 0);
    return writable || is_excused(path, as_started) ||
           fail(error, "cannot write dnstap to %s: %m; choose another path with --dnstap", path);
}

bool state_is_handed_over(const char *path)
{
    struct stat status;
    return lstat(path, &status) == 0 ? account_may_be_given(path) : can_create(path);
}

bool check_state_path(const char *path, bool handed_over, bool must_exist, struct error *error)
{
    char room[PATH_MAX];
    bool usable = handed_over ? is_directory_with(parent_of(path, room), X_OK)
                              : is_directory_with(path, R_OK | W_OK | X_OK) ||
                                    (errno == ENOENT && !must_exist && can_create(path));
    return usable || fail(error, "cannot write to %s: %m", path);
}
