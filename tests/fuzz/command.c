/* A line from the control socket is a command with the right number of arguments, or is refused. */
#include "control/sigward/commands.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct daemon daemon;
    struct command_table table;
    commands_assemble(&table, &daemon);
    char *line = strndup((const char *)data, size < COMMAND_MAX_LINE ? size : COMMAND_MAX_LINE);
    char *words[COMMAND_MAX_WORDS];
    struct call call = {0};
    json_t *refusal = NULL;
    const struct command *command = command_parse(&table, line, words, &call, &refusal);
    if (command) {
        REQUIRE(!refusal && call.count >= command->fewest && call.count <= command->most);
        for (size_t i = 0; i < call.count; i++)
            REQUIRE(*call.arguments[i] && !strchr(call.arguments[i], ' '));
    } else {
        REQUIRE(json_is_string(json_object_get(refusal, "error")));
    }
    json_decref(refusal);
    free(line);
    return 0;
}
