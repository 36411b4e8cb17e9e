/* Converting `interface` and the ports for TLS and HTTPS. The main thread only. */
#pragma once

#include "control/import/draft.h"
#include "dataplane/base/address.h"

void convert_listeners(struct draft *draft);

/* ADDR[@PORT] in sigward's form, or NULL if it is something else, such as a name. */
const char *convert_address(struct draft *draft, const char *text, const char *default_port,
                            struct address *address);
