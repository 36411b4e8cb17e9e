#include "control/rewrite/primary.h"

#include <errno.h>
#include <poll.h>
#include <time.h>
#include <unistd.h>

#include "control/rewrite/spec.h"
#include "dataplane/base/loop.h"
#include "dataplane/base/random.h"
#include "validator/base/util.h"

enum {
    CONNECT_SECONDS = 5,
    MESSAGE_SECONDS = 30,
    CANCEL_POLL = 50, /* milliseconds */
    LENGTH_SIZE = 2,
};

struct connection {
    int fd;
    const atomic_bool *cancelled;
    uint64_t deadline; /* of the step in hand */
};

/* These leave the cause of a failure in errno, or 0 there if the primary has closed. */

static bool wait_for(const struct connection *connection, short events)
{
    while (!*connection->cancelled && clock_now() < connection->deadline)
        if (poll(&(struct pollfd){connection->fd, events}, 1, CANCEL_POLL) > 0)
            return true;
    errno = *connection->cancelled ? ECANCELED : ETIMEDOUT;
    return false;
}

static bool open_connection(struct connection *connection, const struct address *address)
{
    union sockaddr_any peer;
    socklen_t size = address_to_sockaddr(address, &peer);
    connection->deadline = clock_now() + CONNECT_SECONDS * SECOND;
    connection->fd = socket(peer.any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    int cause = 0;
    if (connection->fd < 0 ||
        (connect(connection->fd, &peer.any, size) != 0 && errno != EINPROGRESS) ||
        !wait_for(connection, POLLOUT) ||
        getsockopt(connection->fd, SOL_SOCKET, SO_ERROR, &cause, &(socklen_t){sizeof cause}) != 0)
        return false;
    errno = cause;
    return cause == 0;
}

/* A new connection has room for all of it. */
static bool send_query(const struct connection *connection, struct transfer *transfer)
{
    uint8_t query[LENGTH_SIZE + TRANSFER_MAX_QUERY];
    size_t size = transfer_query(transfer, query + LENGTH_SIZE, (uint64_t)time(NULL));
    store16(query, (uint16_t)size);
    errno = ENOBUFS;
    return size > 0 && send(connection->fd, query, LENGTH_SIZE + size, MSG_NOSIGNAL) ==
                           (ssize_t)(LENGTH_SIZE + size);
}

static bool receive(const struct connection *connection, uint8_t *out, size_t size)
{
    for (size_t done = 0; done < size;) {
        if (!wait_for(connection, POLLIN))
            return false;
        errno = 0;
        ssize_t got = recv(connection->fd, out + done, size - done, 0);
        if (got <= 0 && errno != EAGAIN && errno != EINTR)
            return false;
        done += got > 0 ? (size_t)got : 0;
    }
    return true;
}

static enum transfer_status read_response(struct primary_call *call, struct connection *connection,
                                          struct transfer *transfer, struct error *error)
{
    uint8_t length[LENGTH_SIZE];
    uint8_t message[DNS_MAX_MESSAGE];
    uint64_t end = clock_now() + SOURCE_MAX_SECONDS * SECOND;
    for (bool first = true;; first = false) {
        connection->deadline = MIN(clock_now() + MESSAGE_SECONDS * SECOND, end);
        if (!receive(connection, length, sizeof length) ||
            !receive(connection, message, load16(length))) {
            bool is_silent = first && errno == ETIMEDOUT;
            if (errno)
                fail(error, "the transfer was cut off: %m");
            else
                fail(error, "the transfer was cut off: the primary closed the connection");
            return is_silent ? TRANSFER_DENIED : TRANSFER_FAILED;
        }
        enum transfer_status status = transfer_take(
            transfer, (struct bytes){message, load16(length)}, (uint64_t)time(NULL), error);
        if (transfer_has_begun(transfer))
            *call->receiving = true;
        if (status != TRANSFER_GOING)
            return status;
    }
}

static enum transfer_status attempt(struct primary_call *call, struct transfer_request request,
                                    struct error *error)
{
    request.id = random_u16();
    struct transfer *transfer = transfer_new(&request);
    struct connection connection = {-1, call->cancelled};
    enum transfer_status status = TRANSFER_DENIED;
    if (transfer && open_connection(&connection, &call->address) &&
        send_query(&connection, transfer))
        status = read_response(call, &connection, transfer, error);
    else
        fail(error, "the primary is unreachable: %m");
    if (connection.fd >= 0)
        close(connection.fd);
    if (status == TRANSFER_COMPLETE) {
        call->table = transfer_finish(transfer, &call->report, error);
        status = call->table ? status : TRANSFER_FAILED;
    }
    transfer_free(transfer);
    return status;
}

bool primary_transfer(struct primary_call *call, struct error *error)
{
    struct transfer_request request = call->request;
    enum transfer_status status = attempt(call, request, error);
    if (status == TRANSFER_FAILED && request.base && !*call->cancelled) {
        request.base = NULL;
        status = attempt(call, request, error);
    }
    return status == TRANSFER_COMPLETE || status == TRANSFER_UNCHANGED;
}
