#include "validator/crypto/base/algorithm.h"

#include "validator/base/util.h"

static const struct algorithm algorithms[] = {
    [5] = {"RSASHA1", FAMILY_RSA, DIGEST_SHA1, 5, 0, 0},
    [7] = {"RSASHA1-NSEC3-SHA1", FAMILY_RSA, DIGEST_SHA1, 7, 0, 0},
    [8] = {"RSASHA256", FAMILY_RSA, DIGEST_SHA256, 8, 0, 0},
    [10] = {"RSASHA512", FAMILY_RSA, DIGEST_SHA512, 10, 0, 0},
    [13] = {"ECDSAP256SHA256", FAMILY_P256, DIGEST_SHA256, 13, 64, 64},
    [14] = {"ECDSAP384SHA384", FAMILY_P384, DIGEST_SHA384, 14, 96, 96},
    [15] = {"ED25519", FAMILY_ED25519, DIGEST_NONE, 15, 32, 64},
    [16] = {"ED448", FAMILY_ED448, DIGEST_NONE, 16, 57, 114},
};

const struct algorithm *algorithm_find(uint8_t number)
{
    return number < COUNT_OF(algorithms) && algorithms[number].mnemonic ? &algorithms[number]
                                                                        : NULL;
}
