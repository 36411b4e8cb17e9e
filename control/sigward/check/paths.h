/* For --check: whether the files that a start makes could be made. Nothing is changed. Control
 * plane only. */
#pragma once

#include "control/process/privilege.h"

/* Unless `as_started`, a lack of permission is let pass. */
bool check_control_path(const struct config *config, const struct account *account, bool as_started,
                        struct error *error);
/* `target` may be NULL. */
bool check_dnstap_path(const char *target, bool as_started, struct error *error);

/* Ask this while still root: whether a start would make the directory, or give it to the user. */
bool state_is_handed_over(const char *path);
/* Ask this without privileges. The error starts with "cannot", and has no remedy. */
bool check_state_path(const char *path, bool handed_over, bool must_exist, struct error *error);
