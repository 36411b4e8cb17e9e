/* `sigward --check`: finding what would stop a start, without opening a port or changing a file.
 * What a start would only warn of is logged. A running sigward does not disturb it. Control plane
 * only. */
#pragma once

#include "control/config/config.h"

/* It gives up the process's privileges as a start does, so only exit may follow. */
bool check_start(const struct config *config, struct error *error);
