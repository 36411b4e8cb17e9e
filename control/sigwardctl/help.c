#include "control/sigwardctl/help.h"

#include <string.h>

#include "validator/base/util.h"

static const struct {
    const char *name, *arguments, *help;
} commands[] = {
#include "command_rows.h" /* made by list_commands.py */
};

/* How many of the words, from the first on, are the name's. */
static size_t count_shared(const char *name, char *const words[], size_t count)
{
    size_t shared = 0;
    for (; shared < count; shared++) {
        size_t length = strcspn(name, " ");
        if (strlen(words[shared]) != length || strncasecmp(name, words[shared], length) != 0)
            break;
        name += length + (name[length] == ' ');
    }
    return shared;
}

json_t *help_on(char *const words[], size_t count)
{
    size_t most = 0;
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        most = MAX(most, count_shared(commands[i].name, words, count));
    if (count > 0 && most == 0)
        return json_pack("{ss}", "error", "unknown command; try `sigwardctl help`");
    json_t *reply = json_object();
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        char usage[128];
        snprintf(usage, sizeof usage, "%s%s%s", commands[i].name, *commands[i].arguments ? " " : "",
                 commands[i].arguments);
        if (count_shared(commands[i].name, words, count) == most)
            json_object_set_new(reply, usage, json_string(commands[i].help));
    }
    return reply;
}
