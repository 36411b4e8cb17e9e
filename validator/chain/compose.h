/* Choosing the records of a judged response that go to the client, and their TTLs. */
#pragma once

#include "validator/chain/aliases.h"

/* Sets validation->result. Without steps, it is a bare verdict. */
void compose_answer(struct validation *validation, struct verdict verdict);
