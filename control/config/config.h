/* The configuration, as the operator has given it. Control plane only. */
#pragma once

#include "control/config/groups.h"
#include "control/config/rewrite.h"
#include "control/config/sources.h"
#include "dataplane/settings/settings.h"
#include "dataplane/setup/error.h"
#include "validator/crypto/support.h"

struct config {
    struct settings settings;    /* its trust policy has the anchors that are not tracked */
    struct trust_policy managed; /* those that are tracked, dated or revoked; see anchors.h */
    struct group_members group_members;
    struct local_records local_records;
    struct prefix_list proxies;
    struct configured_policy *response_policy; /* NULL if there is no source */
    char *control;                             /* NULL for the default path */
    char *state_dir, *dnstap, *user;           /* each NULL if it is not set */
    struct address metrics;                    /* its port is 0 if it is not set */
    unsigned crypto;                           /* its place among the key's choices */
    struct crypto_support support; /* what OpenSSL lacks is disabled in the trust policy */
    struct crypto_support missed;  /* the part of that which the operator has not disabled */
    bool check, help, version;
    struct secret own_secret; /* for cookies, where none is given */
    struct source *fixed;     /* what was given for the keys that take a restart */
};

/* With no key set. What is drawn or probed once for a process is taken from `running`, unless that
 * is NULL. NULL if memory is short. */
struct config *config_new(const struct config *running);
void config_free(struct config *config);
