/* For --check: whether this machine has the addresses and the interface that a start needs. Control
 * plane only. */
#pragma once

#include "control/config/config.h"

bool check_network(const struct config *config, struct error *error);
