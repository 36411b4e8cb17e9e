/* Asking the farm a question, which is an exchange: choice of resolver and of transport, time-outs,
 * further tries, and TCP after truncation. One thread per farm. */
#pragma once

#include "dataplane/farm/exchange.h"

/* `thread` picks this thread's statistics in each resolver. */
void farm_init(struct farm *farm, struct loop *loop, unsigned thread, struct observer *observer);
/* Nothing may be left to flush; and if the roster changes, no exchange may be in progress. */
void farm_configure(struct farm *farm, const struct settings *settings,
                    const struct roster *roster);
bool farm_use_bypass(struct farm *farm, struct bypass *bypass);
/* A datagram from this resolver to this source port. */
void farm_receive_bypassed(struct farm *farm, unsigned resolver, uint16_t port,
                           struct bytes response);

/* Whether every resolver that could be asked this is down. */
bool farm_is_down(const struct farm *farm, struct question question);
const struct address *farm_address(const struct farm *farm, unsigned resolver);

void farm_ask(struct farm *farm, struct exchange *exchange);
/* Does nothing to an exchange that is not in progress. */
void farm_cancel(struct exchange *exchange);
/* Sends the queries of this turn. */
void farm_flush(struct farm *farm);

/* The caller's word on the response. After a rejection, farm_ask goes to another resolver; false if
 * there is nothing left to try. */
bool farm_reject(struct farm *farm, struct exchange *exchange);
void farm_accept(struct farm *farm, struct exchange *exchange);
/* After a failure: whether one more farm_ask is worth while. */
bool farm_has_last_resort(struct exchange *exchange);
