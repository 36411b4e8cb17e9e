/* Transferring a zone from one primary, over TCP. It blocks, so it is for a helper thread. */
#pragma once

#include "control/rewrite/transfer.h"

struct primary_call {
    struct address address;
    struct transfer_request request; /* but for its id */
    const atomic_bool *cancelled;
    atomic_bool *receiving; /* is set once a new version is on its way */

    struct rule_table *table; /* the caller's; NULL if nothing has changed */
    struct transfer_report report;
};

/* Asks for the changes, and for the whole zone if that does not work. */
bool primary_transfer(struct primary_call *call, struct error *error);
