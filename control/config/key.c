#include "control/config/key.h"

#include <strings.h>

#include "validator/base/util.h"
#include "validator/wire/name.h"

bool key_is_off(const struct key *key, const char *text)
{
    static const char *const words[] = {"off", "none", "no", "false", "null", "~"};
    for (size_t i = 0; key->may_be_off && i < COUNT_OF(words); i++)
        if (strcasecmp(text, words[i]) == 0)
            return true;
    return false;
}

bool key_names_match(const char *given, const char *name)
{
    while (*name && (*given == '_' ? '-' : ascii_lower((uint8_t)*given)) == *name) {
        given++;
        name++;
    }
    return !*name && !*given;
}
