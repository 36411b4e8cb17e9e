/* What sigwardctl was asked to do, and one exchange with the control socket. sigwardctl's one
 * thread. */
#pragma once

#include <jansson.h>
#include <stdio.h>

#include "dataplane/setup/error.h"

struct request {
    const char *path; /* of the socket; NULL for the default */
    bool json;
    char **words;
    size_t count;
};

/* Returns the connection, or -1. `passed_fd` goes along, unless it is -1. */
int request_send(const struct request *request, int passed_fd, struct error *error);
/* Closes the connection. NULL if no reply came. */
json_t *request_receive(const struct request *request, int connection, struct error *error);
/* Both. */
json_t *request_ask(const struct request *request, struct error *error);

/* False if it is NULL, or a refusal, which then goes into `error`. */
bool reply_is_success(const json_t *reply, struct error *error);
/* Prints the reply and releases it. Returns whether it is a success. */
bool request_show(const struct request *request, json_t *reply, FILE *out, struct error *error);
