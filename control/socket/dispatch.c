#include "control/socket/dispatch.h"

#include "control/json/to_json.h"
#include "validator/base/util.h"

// NOLINTBEGIN(bugprone-macro-parentheses): it declares `group` and `each`
#define FOR_EACH_COMMAND(table, group, each)                                                       \
    for (const struct command_group *group = (table)->groups;                                      \
         group < (table)->groups + MAX_COMMAND_GROUPS && group->commands; group++)                 \
        for (const struct command *each = group->commands; each->name; each++)
// NOLINTEND(bugprone-macro-parentheses)

static void add_usage(char *text, size_t size, const struct command *command)
{
    size_t length = strlen(text);
    snprintf(text + length, size - length, "%s%s%s%s", length ? " | " : "", command->name,
             *command->arguments ? " " : "", command->arguments);
}

static json_t *run_help(struct call *call)
{
    const struct command_table *table = call->owner;
    json_t *reply = json_object();
    FOR_EACH_COMMAND (table, group, command) {
        char usage[128] = "";
        add_usage(usage, sizeof usage, command);
        json_set_text(reply, usage, command->help);
    }
    return reply;
}

const struct command help_commands[] = {
    {"help", "", "this list", 0, 0, run_help},
    {0},
};

/* How many of the words, from the first on, are the name's. Sets `whole` if that is all of it. */
static size_t match(const char *name, char *const words[], size_t count, bool *whole)
{
    size_t matched = 0;
    for (; *name && matched < count; matched++) {
        size_t length = strcspn(name, " ");
        if (strlen(words[matched]) != length || strncasecmp(name, words[matched], length) != 0)
            break;
        name += length + (name[length] == ' ');
    }
    *whole = !*name;
    return matched;
}

const struct command *command_parse(const struct command_table *table, char *line,
                                    char *words[COMMAND_MAX_WORDS], struct call *call,
                                    json_t **refusal)
{
    size_t count = 0;
    for (char *word; (word = strsep(&line, " \t\r"));) {
        if (*word && count == COMMAND_MAX_WORDS) {
            *refusal = call_error("a command has at most %d words", COMMAND_MAX_WORDS);
            return NULL;
        }
        if (*word)
            words[count++] = word;
    }
    const struct command *best = NULL;
    size_t longest = 0;
    char kindred[512] = "";
    FOR_EACH_COMMAND (table, group, command) {
        bool whole;
        size_t matched = match(command->name, words, count, &whole);
        if (matched > 0)
            add_usage(kindred, sizeof kindred, command);
        if (whole && matched > longest) {
            best = command;
            call->owner = group->owner;
            longest = matched;
        }
    }
    call->arguments = words + longest;
    call->count = count - longest;
    if (best && call->count >= best->fewest && call->count <= best->most)
        return best;
    *refusal =
        *kindred ? call_error("usage: %s", kindred) : call_error("unknown command; try 'help'");
    return NULL;
}
