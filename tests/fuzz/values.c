/* The values that have a syntax of their own: local-data, and those with options, such as dns64,
 * client-subnet and response-policy. They make a configuration, or are refused with a cause. Each
 * line of the input is a key, '=' and a value. */
#include <stdio.h>

#include "control/config/keys.h"
#include "control/config/load.h"
#include "tests/fuzz/text.h"
#include "validator/base/util.h"

enum {
    FIXED_ARGUMENTS = 2,
    MAX_ARGUMENTS = 16,
};

/* No input may name a file to be read. */
static bool is_for_us(const char *line)
{
    char name[32];
    snprintf(name, sizeof name, "%.*s", (int)strcspn(line, "="), line);
    const struct key *key = key_find(name);
    return key && (key->has_options || key == key_find("local-data")) && !strcasestr(line, "file");
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct config *running; /* a reload does not try OpenSSL's algorithms again */
    char *arguments[MAX_ARGUMENTS + 1] = {"sigward", "--upstream=::2"};
    int count = FIXED_ARGUMENTS;
    struct error error, needs_restart;
    running = running ?: config_load(count, arguments, NULL, NULL, &error);
    REQUIRE(running);

    char *text = text_of(data, size), *rest = text;
    for (const char *line; count < MAX_ARGUMENTS && (line = strsep(&rest, "\n"));)
        if (is_for_us(line))
            REQUIRE(asprintf(&arguments[count++], "--%s", line) > 0);
    char *words[COUNT_OF(arguments)]; /* whose order the reader may change */
    memcpy(words, arguments, sizeof words);
    struct config *config = config_load(count, words, running, &needs_restart, &error);
    REQUIRE(config || (*error.text && strcmp(error.text, "out of memory") != 0));
    config_free(config);
    while (count > FIXED_ARGUMENTS)
        free(arguments[--count]);
    free(text);
    return 0;
}
