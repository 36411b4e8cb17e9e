/* Between the exchanges of farm.c and their transports. */
#pragma once

#include "dataplane/farm/farm.h"
#include "validator/wire/upstream.h"

/* farm.c, for the transports. The last two close the attempt. */
int farm_connect(const struct address *resolver, int socket_type);
int attempt_connect(const struct attempt *attempt, int socket_type);
size_t attempt_write_query(const struct attempt *attempt, uint8_t out[QUERY_MAX_SIZE]);
void attempt_note_sent(struct attempt *attempt, struct bytes query);
bool attempt_is_answered_by(const struct attempt *attempt, struct bytes response);
void attempt_replied(struct attempt *attempt, struct bytes response, bool truncated);
void attempt_broke(struct attempt *attempt);

/* udp.c. Opening and closing never call back. */
bool channel_join(struct attempt *attempt);
void channel_leave(struct attempt *attempt);
void channels_send(struct farm *farm);

/* bypass.c, likewise. */
bool bypass_open(struct attempt *attempt);
void bypass_close(struct attempt *attempt);
void bypass_note_timeout(const struct attempt *attempt);

/* tcp.c, likewise. */
bool farm_connection_open(struct attempt *attempt);
void farm_connection_close(struct attempt *attempt);
