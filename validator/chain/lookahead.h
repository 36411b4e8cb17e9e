/* Guessing which DS and DNSKEY questions an answer will need, so that they can be asked at once. A
 * wrong guess costs a question, and nothing else rests on it. */
#pragma once

#include "validator/chain/aliases.h"

/* From the top down, and at most `room`. Returns how many. */
size_t lookahead_list(struct validation *validation, struct question questions[], size_t room);
