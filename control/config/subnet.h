/* The --client-subnet key. Control plane only. */
#pragma once

#include "control/config/values.h"

value_parser parse_client_subnet; /* struct farm_plan */
/* An `is_suspect` for struct key. */
bool suspect_client_subnet(const char *text, struct error *warning);
