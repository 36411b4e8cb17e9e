/* The key `response-policy`. Control plane only. */
#pragma once

#include "control/config/values.h"

/* Its field is the whole of struct config. The client groups are read before it. */
value_parser parse_response_policy;
