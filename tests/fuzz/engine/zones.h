/* Answers a question about the simulated zones, as a resolver would. One thread. */
#pragma once

#include "tests/fuzz/engine/response.h"

void zones_answer(struct response *response);
