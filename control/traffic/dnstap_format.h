/* dnstap's frames: Frame Streams around protocol buffers. Any thread. */
#pragma once

#include <fstrm.h>

#include "dataplane/observe/records.h"

enum {
    DNSTAP_CONTROL_HEADER = 8, /* a zero word, and the length */
    DNSTAP_CONTROL_MAX = DNSTAP_CONTROL_HEADER + FSTRM_CONTROL_FRAME_LENGTH_MAX,
    DNSTAP_IDENTITY_SIZE = 256,
};

/* Each returns the size written. */

size_t dnstap_write_control(fstrm_control_type type, uint8_t out[DNSTAP_CONTROL_MAX]);
/* `out` has room for the message and 1024 bytes. */
size_t dnstap_write_message(const struct copy *copy, const char identity[DNSTAP_IDENTITY_SIZE],
                            uint8_t *out);

/* Whether this whole control frame says that the reader takes dnstap. */
bool dnstap_is_acceptance(const uint8_t *frame, size_t size);
