/* Good signatures, one for each kind of kernel. Any thread. */
#pragma once

#include "validator/crypto/base/job.h"

enum known_kind {
    KNOWN_P256,
    KNOWN_RSA_SHORT,
    KNOWN_RSA_LONG,
    KNOWN_KINDS,
};

/* It points into itself. */
struct known_answer {
    struct verify_job job;
    uint8_t key[512], signature[256];
};

void known_answer_load(struct known_answer *answer, enum known_kind kind);
