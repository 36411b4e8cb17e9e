#include "control/sigward/check/check.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>

#include "control/anchors/anchors.h"
#include "control/cache/format.h"
#include "control/config/encrypted.h"
#include "control/process/privilege.h"
#include "control/rewrite/policy_sources.h"
#include "control/sigward/check/card.h"
#include "control/sigward/check/network.h"
#include "control/sigward/check/paths.h"

static void check_memory(const struct settings *settings)
{
    uint64_t memory = (uint64_t)sysconf(_SC_PHYS_PAGES) * (uint64_t)sysconf(_SC_PAGESIZE);
    if (settings->cache_size > memory)
        log_line("warning: --cache-size is more than this machine's %llu MiB of memory; lower it",
                 (unsigned long long)(memory >> 20));
}

static void check_snapshot(const char *directory)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/" SNAPSHOT_FILE, directory);
    int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0 && errno == ENOENT)
        return;
    FILE *stream = fd >= 0 ? fdopen(fd, "r") : NULL;
    struct snapshot_reader snapshot;
    struct error cause;
    if (!(stream ? snapshot_open(&snapshot, stream, &cause)
                 : fail(&cause, "it cannot be read: %m")))
        log_line("warning: a start would drop the cache snapshot %s, as %s", path, cause.text);
    if (stream)
        fclose(stream);
    else if (fd >= 0)
        close(fd);
}

bool check_start(const struct config *config, struct error *error)
{
    struct account account;
    if (!account_find(config, &account, error))
        return false;
    /* Whoever checks need not be the one who starts, so the checker's own rights fail nothing. */
    bool as_started = !account.is_other || account_is_reachable();
    if (!as_started)
        log_line("warning: only root or %s can start this configuration, or check its files' "
                 "permissions",
                 config->user);
    check_memory(&config->settings);
    if (!check_network(config, error) || !check_control_path(config, &account, as_started, error) ||
        !check_dnstap_path(config->dnstap, as_started, error))
        return false;
    if (!as_started)
        return anchors_check(config, NULL, error) &&
               policy_sources_check(config->response_policy, error);

    bool gets_directory =
        config->state_dir && account.is_other && state_is_handed_over(config->state_dir);
    if (!account_assume(&account, error))
        return false;
    encrypted_warn_if_unreadable(&config->settings.encrypted);
    if (account.is_other)
        check_card_as_user(config);
    struct error cause;
    bool has_state = config->state_dir && !gets_directory;
    if (config->state_dir &&
        !check_state_path(config->state_dir, gets_directory, account.is_other, &cause)) {
        if (account.is_other)
            return fail(error,
                        "the user %s %s; hand it over with `chown -R`, or choose another "
                        "with --state-dir",
                        config->user, cause.text);
        log_line("warning: sigward %s, so nothing would be saved; check --state-dir", cause.text);
        has_state = access(config->state_dir, X_OK) == 0;
    }
    if (has_state)
        check_snapshot(config->state_dir);
    return anchors_check(config, has_state ? config->state_dir : NULL, error) &&
           policy_sources_check(config->response_policy, error);
}
