/* Ethernet, IP and UDP around a DNS message. A port has no filter in front of it, so every length
 * and checksum is checked here. Any thread. */
#pragma once

#include "dataplane/client/return_path.h"
#include "dataplane/settings/settings.h"

enum frame_kind {
    FRAME_QUERY,
    FRAME_FOR_KERNEL, /* other protocols and addresses, fragments, IP options */
    FRAME_BAD_LENGTH,
    FRAME_BAD_CHECKSUM,
    FRAME_BAD_SOURCE,
};

/* For FRAME_QUERY, sets the addresses and the Ethernet path in `path`, and `payload`, which
 * starts frame_header_size bytes into the frame. The addresses are set for any whole UDP datagram.
 * With `ours` NULL, every address is ours. */
enum frame_kind frame_parse(const uint8_t *frame, size_t size, const struct address_list *ours,
                            struct return_path *path, struct bytes *payload);

size_t frame_header_size(const struct return_path *path);
/* The largest payload that needs no fragments. */
size_t frame_payload_limit(const struct return_path *path, size_t mtu);
/* Writes the headers of a reply before a payload that is in place. Returns the frame's size. */
size_t frame_wrap(uint8_t *frame, const struct return_path *path, size_t payload_size);
