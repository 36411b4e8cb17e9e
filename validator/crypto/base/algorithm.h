/* The signing algorithms that are supported. Any thread. */
#pragma once

#include "validator/crypto/base/digest.h"

/* Algorithms of one family differ only in their hash, and share a batch. */
enum family {
    FAMILY_RSA,
    FAMILY_P256,
    FAMILY_P384,
    FAMILY_ED25519,
    FAMILY_ED448,
    FAMILY_COUNT,
};

struct algorithm {
    const char *mnemonic;
    enum family family;
    enum digest digest; /* none for EdDSA, which takes the data itself */
    uint8_t number;
    uint8_t key_size, signature_size; /* 0 for RSA */
};

/* NULL if it is not supported. */
const struct algorithm *algorithm_find(uint8_t number);
