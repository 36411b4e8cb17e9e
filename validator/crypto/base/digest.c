/* OpenSSL's direct interface: EVP allocates for every digest and counts references on objects
 * that all cores share, which costs more than hashing a name. */
#define OPENSSL_API_COMPAT 10101

#include "validator/crypto/base/digest.h"

#include <openssl/sha.h>
#include <string.h>

#define HASH(context, algorithm)                                                                   \
    (algorithm##_Init(context) && algorithm##_Update(context, first.data, first.size) &&           \
     algorithm##_Update(context, second.data, second.size) && algorithm##_Final(out, context))

size_t digest_compute(enum digest digest, struct bytes first, struct bytes second, uint8_t *out)
{
    union {
        SHA_CTX sha1;
        SHA256_CTX sha256;
        SHA512_CTX sha512;
    } context;
    bool done = false;
    switch (digest) {
    case DIGEST_SHA1:
        done = HASH(&context.sha1, SHA1);
        break;
    case DIGEST_SHA256:
        done = HASH(&context.sha256, SHA256);
        break;
    case DIGEST_SHA384:
        done = HASH(&context.sha512, SHA384);
        break;
    case DIGEST_SHA512:
        done = HASH(&context.sha512, SHA512);
        break;
    case DIGEST_NONE:
    case DIGEST_COUNT:
        return 0;
    }
    if (!done)
        memset(out, 0, digest_size(digest));
    return done ? digest_size(digest) : 0;
}

void digest_sha256(const struct bytes parts[], size_t count, uint8_t *out)
{
    SHA256_CTX context;
    SHA256_Init(&context);
    for (size_t i = 0; i < count; i++)
        SHA256_Update(&context, parts[i].data, parts[i].size);
    SHA256_Final(out, &context);
}

size_t digest_size(enum digest digest)
{
    static const uint8_t sizes[] = {
        [DIGEST_SHA1] = SHA_DIGEST_LENGTH,
        [DIGEST_SHA256] = SHA256_DIGEST_LENGTH,
        [DIGEST_SHA384] = SHA384_DIGEST_LENGTH,
        [DIGEST_SHA512] = SHA512_DIGEST_LENGTH,
    };
    return sizes[digest];
}

enum digest digest_of_ds_type(uint8_t digest_type)
{
    switch (digest_type) {
    case 1:
        return DIGEST_SHA1;
    case 2:
        return DIGEST_SHA256;
    case 4:
        return DIGEST_SHA384;
    default:
        return DIGEST_NONE;
    }
}
