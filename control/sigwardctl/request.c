#include "control/sigwardctl/request.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "control/sigwardctl/print.h"
#include "control/socket/dispatch.h"
#include "control/socket/path.h"

/* Returns its size, or 0. */
static size_t join_words(const struct request *request, char line[COMMAND_MAX_LINE])
{
    size_t size = 0;
    for (size_t i = 0; i < request->count; i++) {
        const char *word = request->words[i];
        if (strpbrk(word, "\r\n") || size + strlen(word) + 2 > COMMAND_MAX_LINE)
            return 0;
        size += (size_t)snprintf(line + size, COMMAND_MAX_LINE - size, "%s%c", word,
                                 i + 1 < request->count ? ' ' : '\n');
    }
    return size;
}

static bool send_line(int connection, struct iovec line, int passed_fd)
{
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof passed_fd)] = {0};
    struct msghdr message = {.msg_iov = &line, .msg_iovlen = 1};
    if (passed_fd >= 0) {
        struct cmsghdr *header = message.msg_control = control;
        message.msg_controllen = sizeof control;
        header->cmsg_len = CMSG_LEN(sizeof passed_fd);
        header->cmsg_level = SOL_SOCKET;
        header->cmsg_type = SCM_RIGHTS;
        memcpy(CMSG_DATA(header), &passed_fd, sizeof passed_fd);
    }
    return sendmsg(connection, &message, MSG_NOSIGNAL) == (ssize_t)line.iov_len;
}

int request_send(const struct request *request, int passed_fd, struct error *error)
{
    char line[COMMAND_MAX_LINE];
    size_t size = join_words(request, line);
    if (size == 0) {
        fail(error, "a command must be one line of under %zu bytes", sizeof line);
        return -1;
    }
    struct sockaddr_un address;
    errno = ENAMETOOLONG;
    int fd = control_address(&address, request->path) ? control_connect(&address) : -1;
    if (fd >= 0 && send_line(fd, (struct iovec){line, size}, passed_fd))
        return fd;
    fail(error, "cannot reach sigward at %s: %m; start it, or name its socket with --control",
         address.sun_path);
    if (fd >= 0)
        close(fd);
    return -1;
}

/* A socket that has a time-out fails with EINTR when the process is suspended and resumed. */
static bool await_reply(int connection)
{
    ssize_t size;
    while ((size = recv(connection, &(char){0}, 1, MSG_PEEK)) < 0 && errno == EINTR)
        continue;
    return size > 0;
}

json_t *request_receive(const struct request *request, int connection, struct error *error)
{
    FILE *stream = fdopen(connection, "r");
    char *line = NULL;
    size_t room = 0;
    ssize_t size = stream && await_reply(connection) ? getline(&line, &room, stream) : -1;
    json_t *reply = size > 0 ? json_loadb(line, (size_t)size, 0, NULL) : NULL;
    free(line);
    if (stream)
        fclose(stream);
    else
        close(connection);
    if (!reply) {
        struct sockaddr_un address;
        control_address(&address, request->path);
        fail(error, "no reply from %s; check that sigward is running", address.sun_path);
    }
    return reply;
}

json_t *request_ask(const struct request *request, struct error *error)
{
    int connection = request_send(request, -1, error);
    return connection >= 0 ? request_receive(request, connection, error) : NULL;
}

bool reply_is_success(const json_t *reply, struct error *error)
{
    const char *refusal = json_string_value(json_object_get(reply, "error"));
    return reply && (!refusal || fail(error, "%s", refusal));
}

bool request_show(const struct request *request, json_t *reply, FILE *out, struct error *error)
{
    bool succeeded = reply_is_success(reply, error);
    if (reply && request->json)
        print_json(out, reply);
    else if (succeeded)
        print_reply(out, reply);
    json_decref(reply);
    return succeeded;
}
