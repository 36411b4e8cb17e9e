/* The configuration: flags over the YAML file over the defaults. Control plane only. */
#pragma once

#include "dataplane/base/error.h"
#include "dataplane/settings.h"

enum crypto_choice {
    CRYPTO_AUTO,
    CRYPTO_OPENSSL,
};

struct config {
    struct settings settings;
    char *control;   /* NULL for the default path */
    unsigned crypto; /* enum crypto_choice */
    bool check, help, version;
};

/* Free it even if this fails. */
bool config_load(struct config *config, int argc, char *argv[], struct error *error);
void config_free(struct config *config);
