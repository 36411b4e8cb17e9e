#include "dataplane/observe/observer.h"

#include <stdlib.h>

#pragma GCC diagnostic ignored "-Wunused-parameter"

struct observer {
    uint64_t last_turn;
};

struct observer *observer_new(void)
{
    return calloc(1, sizeof(struct observer));
}
void observer_free(struct observer *observer)
{
    free(observer);
}
void observe_turn(struct observer *observer, uint64_t now)
{
    observer->last_turn = now;
}
void observe_query(struct observer *observer, const struct client *client, struct bytes message)
{
}
void observe_reply(struct observer *observer, const struct client *client,
                   const struct query *query, struct bytes reply, struct summary summary,
                   uint64_t waited)
{
}
void observe_exchange(struct observer *observer, const struct address *resolver, bool tcp,
                      struct bytes message)
{
}
void observe_failure(struct observer *observer, struct question question, struct verdict verdict)
{
}
void observe_batch(struct observer *observer, size_t signatures)
{
}
