/* Between the exchanges of farm.c and their transports. The thread of the farm only. */
#pragma once

#include "dataplane/farm/farm.h"
#include "validator/wire/upstream.h"

/* attempt.c: the bookkeeping of one attempt. None of these calls back. */
struct resolver_view *attempt_view(const struct attempt *attempt);
int attempt_connect(const struct attempt *attempt, int socket_type);
size_t attempt_write_query(const struct attempt *attempt, uint8_t out[QUERY_MAX_SIZE]);
void attempt_note_sent(struct attempt *attempt, struct bytes query);
void attempt_note_reply(const struct attempt *attempt, struct bytes response);
bool attempt_is_answered_by(const struct attempt *attempt, struct bytes response);
/* By its first bare error. */
bool attempt_is_refused_by(const struct attempt *attempt, struct bytes response);
bool attempt_is_open(const struct attempt *attempt);
void attempt_set_outstanding(struct attempt *attempt, bool outstanding);
void attempt_close(struct attempt *attempt);
/* Closes it for good. */
void attempt_end(struct attempt *attempt);

/* farm.c, for the transports. These may close the attempt, and end its exchange. */
void attempt_replied(struct attempt *attempt, struct bytes response, bool truncated);
void attempt_refused(struct attempt *attempt, struct bytes response);
/* `error` is an errno. */
void attempt_broke(struct attempt *attempt, int error);
/* This host could not send it. Closes it, and leaves the next try to the timer. */
void attempt_dropped(struct attempt *attempt);

/* udp.c. Opening and closing never call back. Opening returns 0, or an errno. */
int channel_join(struct attempt *attempt);
void channel_leave(struct attempt *attempt);
void channels_send(struct farm *farm);

/* tcp.c, likewise. */
int farm_connection_open(struct attempt *attempt);
void farm_connection_close(struct attempt *attempt);

/* bypass.c, likewise, but opening returns whether the query has gone this way. */
bool bypass_open(struct attempt *attempt);
void bypass_close(struct attempt *attempt);
void bypass_note_timeout(const struct attempt *attempt);
