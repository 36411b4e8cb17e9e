/* Changing what is in force: after a reload, or a change of anchors. Control plane only. */
#pragma once

#include "control/anchors/anchors.h"

/* Gives the workers and the stub the settings of `config`, with the anchors as they now stand, and
 * forgets what was cached under others. On failure nothing has changed. Not from a stub query's
 * hook. */
bool apply_config(const struct config *config, const struct anchors *anchors,
                  struct workers *workers, struct stub *stub, struct error *error);
