/* The way from a line of the control socket to its command. Control plane only. */
#pragma once

#include "control/socket/call.h"

enum {
    COMMAND_MAX_LINE = 4096,
    COMMAND_MAX_WORDS = 128, /* dig prints a key in pieces */
    MAX_COMMAND_GROUPS = 16,
};

/* The commands of one part of the program, and the state that they work on. */
struct command_group {
    const struct command *commands;
    void *owner;
};

/* In the order of `help`. Those that are not used are zero. */
struct command_table {
    struct command_group groups[MAX_COMMAND_GROUPS];
};

/* Their owner is the table. */
extern const struct command help_commands[];

/* Splits the line, in place, into `words`, and sets the call's owner and arguments. NULL, with
 * `refusal` set, if it is no command or has the wrong number of them. */
const struct command *command_parse(const struct command_table *table, char *line,
                                    char *words[COMMAND_MAX_WORDS], struct call *call,
                                    json_t **refusal);
