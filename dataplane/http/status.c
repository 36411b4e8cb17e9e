#include "dataplane/http/status.h"

#define LITERAL(text)                                                                              \
    {                                                                                              \
        (const uint8_t *)(text), sizeof(text) - 1                                                  \
    }
#define REFUSAL(code, phrase, counter, explanation)                                                \
    {                                                                                              \
        LITERAL(#code), LITERAL(phrase), LITERAL(explanation "\n"),                                \
            offsetof(struct counters, counter)                                                     \
    }

static const struct refusal refusals[] = {
    [STATUS_MALFORMED] =
        REFUSAL(400, "Bad Request", http_bad_request, "The request is not well-formed HTTP."),
    [STATUS_NO_PARAMETER] =
        REFUSAL(400, "Bad Request", http_bad_request, "A GET needs the parameter \"dns\"."),
    [STATUS_NOT_BASE64URL] =
        REFUSAL(400, "Bad Request", http_bad_request, "The parameter \"dns\" is not base64url."),
    [STATUS_NOT_A_QUERY] =
        REFUSAL(400, "Bad Request", http_bad_request, "The message is not a DNS query."),
    [STATUS_DROPPED] =
        REFUSAL(403, "Forbidden", http_forbidden, "A rule or a limit has dropped the query."),
    [STATUS_WRONG_PATH] =
        REFUSAL(404, "Not Found", http_wrong_path, "DNS is served at /dns-query."),
    [STATUS_WRONG_METHOD] =
        REFUSAL(405, "Method Not Allowed", http_unsupported, "Use GET or POST."),
    [STATUS_BODY_TOO_LARGE] = REFUSAL(413, "Content Too Large", http_too_large,
                                      "A DNS message has at most 65535 octets."),
    [STATUS_TARGET_TOO_LONG] =
        REFUSAL(414, "URI Too Long", http_too_large, "The target is too long. Use POST."),
    [STATUS_WRONG_MEDIA_TYPE] =
        REFUSAL(415, "Unsupported Media Type", http_unsupported,
                "A POST needs the type application/dns-message, and no content coding."),
    [STATUS_HEADERS_TOO_LARGE] = REFUSAL(431, "Request Header Fields Too Large", http_too_large,
                                         "The header fields are too large."),
    [STATUS_UNKNOWN_CODING] = REFUSAL(501, "Not Implemented", http_unsupported,
                                      "The only transfer coding served is chunked."),
    [STATUS_NO_MEMORY] =
        REFUSAL(503, "Service Unavailable", drop_send_failed, "The server is short of memory."),
    [STATUS_WRONG_VERSION] = REFUSAL(505, "HTTP Version Not Supported", http_unsupported,
                                     "Use HTTP/1.1, or ask for HTTP/2 by ALPN."),
};

const struct refusal *refusal_count(enum http_status status, struct counters *counters)
{
    const struct refusal *refusal = &refusals[status];
    count((_Atomic uint64_t *)((char *)counters + refusal->counter));
    return refusal;
}
