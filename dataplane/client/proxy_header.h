/* The header of version 2 of the PROXY protocol, by which a proxy says whom it speaks for. Any
 * thread; nothing here allocates. */
#pragma once

#include "dataplane/base/address.h"
#include "validator/wire/records.h"

enum {
    PROXY_HEADER_MAX_SIZE = 4096,  /* that we read, with its TLVs */
    PROXY_HEADER_MAX_WRITTEN = 52, /* with IPv6 addresses */
};

struct proxy_header {
    /* If not, the sender speaks for itself: the command is LOCAL, or the family is not IP. */
    bool has_addresses;
    bool is_stream; /* how the client came to the proxy */
    struct address source, destination;
};

enum proxy_header_status {
    PROXY_HEADER_OK,
    PROXY_HEADER_INCOMPLETE, /* sound so far */
    PROXY_HEADER_MALFORMED,
};

/* Reads the header at the start of `bytes`, and passes over its TLVs. `size` gets the header's
 * size; or if it is incomplete, how many bytes are known to belong to it. */
enum proxy_header_status proxy_header_read(struct bytes bytes, struct proxy_header *header,
                                           size_t *size);
/* Returns its size. The source decides the family. A destination of the other family is written as
 * that family's wildcard address. */
size_t proxy_header_write(const struct proxy_header *header, uint8_t out[PROXY_HEADER_MAX_WRITTEN]);
