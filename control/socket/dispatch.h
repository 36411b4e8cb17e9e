/* Every control command, and the way from a line to one of them. Control plane only. */
#pragma once

#include "control/socket/call.h"

enum {
    COMMAND_MAX_LINE = 4096,
    COMMAND_MAX_WORDS = 128, /* dig prints a key in pieces */
};

extern const struct command status_commands[], flush_commands[], upstream_commands[];
extern const struct command anchor_commands[], explain_commands[], cache_commands[];
extern const struct command observe_commands[], service_commands[];

/* Splits the line, in place, into `words`, and sets the call's arguments. NULL, with `refusal` set,
 * if it is no command or has the wrong number of them. */
const struct command *command_parse(char *line, char *words[COMMAND_MAX_WORDS], struct call *call,
                                    json_t **refusal);
