/* `--check` of a PCI card for `--io dpdk`. It leaves a sigward that is using the card alone. */
#pragma once

#include "control/config/config.h"

bool check_card(const struct settings *settings, struct error *error);
/* Once this process has become `--user`: warns if a start as that user could not open the card. */
void check_card_as_user(const struct config *config);
