/* The messages of RFC 8484 4.1.1 and 4.2.2. */
#pragma once

#include "dataplane/http/text.h"

#define QUERY_TEXT "\0\0\1\0\0\1\0\0\0\0\0\0\3www\7example\3com\0\0\1\0\1"
#define QUERY TEXT(QUERY_TEXT)
#define QUERY_BASE64 "AAABAAABAAAAAAAAA3d3dwdleGFtcGxlA2NvbQAAAQAB"
#define QUERY_TARGET "/dns-query?dns=" QUERY_BASE64

#define REPLY_TEXT                                                                                 \
    "\0\0\x81\x80\0\1\0\1\0\0\0\0\3www\7example\3com\0\0\x1c\0\1"                                  \
    "\xc0\x0c\0\x1c\0\1\0\0\x0e\x7d\0\x10\x20\x01\x0d\xb8\xab\xcd\0\x12\0\1\0\2\0\3\0\4"
#define REPLY TEXT(REPLY_TEXT)

static inline struct bytes text_of(const char *string)
{
    return (struct bytes){(const uint8_t *)string, strlen(string)};
}
