/* What a control command is, and how it replies. Control plane only. */
#pragma once

#include <jansson.h>

#include "dataplane/setup/error.h"
#include "validator/wire/name.h"

/* One line from a client. */
struct call {
    void *owner;      /* of the command's group */
    char **arguments; /* after the command's name; valid only until `run` returns */
    size_t count;

    /* For a command that replies later: it is called, instead, if the client goes away first. */
    void (*abandoned)(void *context);
    void *context;
    /* Set by the socket. It takes the reply over, and the call is then no more. */
    void (*reply)(struct call *call, json_t *reply);
    int passed_fd; /* that came with the line, or -1; closed after `run` unless set to -1 */
};

struct command {
    const char *name; /* one word or two; NULL ends a group */
    const char *arguments, *help;
    size_t fewest, most; /* arguments */
    /* Returns an object, which on failure has the key "error". Or it sets call->abandoned and
     * returns NULL, and later, from the loop, calls call->reply. */
    json_t *(*run)(struct call *call);
};

/* Anything that is not printable ASCII becomes '?'. */
__attribute__((format(printf, 1, 2))) json_t *call_error(const char *format, ...);
/* NULL if `text` is a domain name; otherwise the error to return. */
json_t *call_read_name(const char *text, struct name_buf *name);
