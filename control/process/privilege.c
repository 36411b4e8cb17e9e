/* Giving up root and every capability, once the ports are open. */
#include "control/process/privilege.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <libgen.h>
#include <pwd.h>
#include <sys/stat.h>

#include "control/config/encrypted.h"
#include "control/process/threads.h"
#include "control/socket/path.h"

/* The default directory stays root's, as the next start wants it, but lets the user remove the
 * socket. In a directory that does not, it is left, and the next start replaces it. */
static void hand_over_socket(const char *path, const struct account *who)
{
    struct sockaddr_un address;
    struct stat status;
    control_address(&address, path);
    int fd = open(address.sun_path, O_PATH | O_NOFOLLOW | O_CLOEXEC);
    if (fd < 0)
        return;
    /* The user may be able to write to the directory, and so to put another file there. */
    bool done = fstat(fd, &status) == 0 && S_ISSOCK(status.st_mode) && status.st_nlink == 1 &&
                fchownat(fd, "", who->user, who->group, AT_EMPTY_PATH) == 0;
    close(fd);
    const char *directory = dirname(address.sun_path);
    if (done && !path)
        done = chown(directory, (uid_t)-1, who->group) == 0 && chmod(directory, 01770) == 0;
    if (!done)
        log_line("cannot give the control socket to --user; run sigwardctl as root");
}

static bool is_empty(DIR *directory)
{
    for (const struct dirent *entry; (entry = readdir(directory));)
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
            return false;
    return true;
}

/* Only a new or empty one: a slip such as `--state-dir /var/lib` must give nothing away. NULL for
 * any other. */
static DIR *open_to_give(const char *path)
{
    int fd = open(path, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    if (fd < 0)
        return NULL;
    DIR *directory = fdopendir(fd);
    if (!directory) {
        close(fd);
        return NULL;
    }
    struct stat status;
    if (fstat(fd, &status) == 0 && status.st_uid == geteuid() && !(status.st_mode & S_IWOTH) &&
        is_empty(directory))
        return directory;
    closedir(directory);
    return NULL;
}

bool account_may_be_given(const char *directory)
{
    DIR *opened = open_to_give(directory);
    return opened && closedir(opened) == 0;
}

static void hand_over_state(const char *path, const struct account *who)
{
    DIR *directory = open_to_give(path);
    if (!directory)
        return;
    if (fchown(dirfd(directory), who->user, who->group) != 0)
        log_line("cannot give %s to --user: %m", path);
    closedir(directory);
}

bool account_find(const struct config *config, struct account *account, struct error *error)
{
    *account = (struct account){.user = geteuid()};
    if (!config->user)
        return true;
    const struct passwd *user = getpwnam(config->user);
    if (!user)
        return fail(error, "there is no user %s; make it with `adduser --system`, or change --user",
                    config->user);
    account->is_other = user->pw_uid != getuid() || user->pw_uid != geteuid();
    account->user = user->pw_uid;
    account->group = user->pw_gid;
    int count = account->is_other ? MAX_GROUPS : 0;
    if (account->is_other &&
        getgrouplist(config->user, account->group, account->groups, &count) < 0)
        return fail(error, "%s is in over %d groups; choose another with --user", config->user,
                    MAX_GROUPS);
    account->group_count = (size_t)count;
    return true;
}

bool account_is_reachable(void)
{
    return has_capability(CAP_SETUID) && has_capability(CAP_SETGID);
}

bool account_assume(const struct account *account, struct error *error)
{
    struct identity who = {account->user, account->group, account->groups, account->group_count};
    return threads_drop_privileges(account->is_other ? &who : NULL) ||
           fail(error, "cannot give up privileges: %m; check that /proc is mounted, and that no "
                       "sandbox forbids capset and setuid");
}

static bool become_user(const struct config *config, struct error *error)
{
    struct account account;
    if (!account_find(config, &account, error))
        return false;
    if (!account.is_other)
        return account_assume(&account, error);
    if (!account_is_reachable())
        return fail(error, "cannot become the user %s; start as root or as that user",
                    config->user);
    hand_over_socket(config->control, &account);
    if (config->state_dir)
        hand_over_state(config->state_dir, &account);
    if (!account_assume(&account, error))
        return false;
    if (config->state_dir && access(config->state_dir, R_OK | W_OK | X_OK) != 0)
        return fail(error,
                    "the user %s cannot write to %s: %m; hand it over with `chown -R`, or choose "
                    "another with --state-dir",
                    config->user, config->state_dir);
    return true;
}

bool privileges_give_up(const struct config *config, struct error *error)
{
    if (!become_user(config, error))
        return false;
    encrypted_warn_if_unreadable(&config->settings.encrypted);
    return true;
}
