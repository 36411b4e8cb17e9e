/* The clients. Each query must get one reply, no reply may pass on a lie about the honest zone, and
 * a question about that zone must get the right answer, with AD. One thread. */
#pragma once

#include "validator/wire/query.h"

enum {
    CLIENTS_MAX_WAITING = 32,
};

enum ask_flag {
    ASK_DO = 1 << 0,
    ASK_CD = 1 << 1,
    ASK_BY_TCP = 1 << 2,
};

/* Fewer than CLIENTS_MAX_WAITING are waiting. */
void clients_ask(struct question question, unsigned flags);
/* `choice` picks one of the questions whose answers are known. */
void clients_ask_honest(unsigned choice, unsigned flags);
unsigned clients_waiting(void);
