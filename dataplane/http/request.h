/* What a request means (RFC 8484 4.1), in either version of HTTP. Its parts are given as they
 * arrive, and come to a DNS query or a refusal. One thread per request. */
#pragma once

#include "dataplane/http/octets.h"
#include "dataplane/http/status.h"

#define DNS_MEDIA_TYPE "application/dns-message"

enum http_method {
    METHOD_OTHER,
    METHOD_GET,
    METHOD_POST,
    METHOD_HEAD, /* refused like any other, but with no body */
};

/* It starts zeroed. The owner frees `message`. */
struct http_request {
    struct octets message;
    enum http_status status;        /* the first reason to refuse it */
    enum http_status target_status; /* what a GET of its target comes to */
    enum http_method method;
    bool has_media_type, has_other_content;
};

void http_request_refuse(struct http_request *request, enum http_status status);

/* The head, in any order. */
void http_request_set_method(struct http_request *request, struct bytes method);
void http_request_set_target(struct http_request *request, struct bytes target);
void http_request_add_field(struct http_request *request, struct bytes name, struct bytes value);
void http_request_end_head(struct http_request *request);

/* The body of a GET, or of a request that is refused, is not kept. */
void http_request_add_body(struct http_request *request, struct bytes part);
/* If the status is still STATUS_OK after this, `message` is the query. */
void http_request_end(struct http_request *request);
