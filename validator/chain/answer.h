/* Validating the answer to a client's question. */
#pragma once

#include "validator/chain/aliases.h"

/* The weakest verdict of the steps. */
struct verdict answer_judge(struct validation *validation);
