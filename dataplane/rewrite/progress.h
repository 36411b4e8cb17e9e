/* How far the rewriting of one query has come, and its keeping while it waits for another answer.
 * One worker per list. */
#pragma once

#include <sys/queue.h>

#include "dataplane/client/request.h"
#include "dataplane/rewrite/draft.h"

/* What the draft's name is being looked up for. */
enum rewrite_stage {
    STAGE_ANSWER,    /* the client's own type */
    STAGE_DENIAL,    /* DNS64: proof that the farm has made up the AAAA records */
    STAGE_ADDRESSES, /* DNS64: the A records */
};

/* All that it points to is borrowed. */
struct rewrite_progress {
    enum rewrite_stage stage;
    bool by_local_data, by_policy, by_dns64;
    bool policy_is_settled;
    bool has_passed;               /* by a rule, whose hit is counted */
    bool has_secure, has_insecure; /* among the answers taken */
    bool needs_unsigned;  /* the AAAA question has failed, so nothing has denied those records */
    uint8_t own_aliases;  /* that we have added */
    uint32_t ttl_limit;   /* for DNS64 */
    uint64_t logged;      /* the zones that only log, and have counted this query */
    struct reply as_came; /* for the client, if DNS64 makes nothing after all; or REPLY_NONE */
    /* Of the policy zone that has matched. */
    struct name source;
    enum ede ede;
    struct bytes text, soa;
    struct reply_draft draft;
};

static inline bool rewrite_has_changed(const struct rewrite_progress *progress)
{
    return progress->by_local_data || progress->by_policy || progress->by_dns64;
}

/* A query that needs an answer which is not cached. */
struct detour {
    TAILQ_ENTRY(detour) place;
    struct request request; /* its `detour` leads here */
    uint16_t type;          /* that is wanted for the draft's name */
    uint64_t since;         /* when the client asked, on the loop's clock */
    size_t size;
    struct rewrite_progress progress;
    _Alignas(struct cached_answer) uint8_t kept[];
};

struct detour_list {
    TAILQ_HEAD(, detour) fresh, asked;
    struct detour *resumed;
    size_t bytes;
};

void detours_init(struct detour_list *list);
void detours_close(struct detour_list *list);

/* Copies all that is borrowed. False if the worker's detours hold too much already. */
bool detours_add(struct detour_list *list, const struct request *request, uint16_t type,
                 uint64_t since, const struct rewrite_progress *progress);
/* One whose question has yet to be asked, or NULL. Its request must then pass the egress. */
const struct detour *detours_next(struct detour_list *list);
/* What `progress` then borrows lasts until the next call. Its draft keeps its own buffer. */
void detours_resume(struct detour_list *list, struct detour *detour,
                    struct rewrite_progress *progress);
