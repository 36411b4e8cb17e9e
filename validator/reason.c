#include "validator/reason.h"

#include <stdio.h>

const struct reason_info reason_table[] = {
#define X(id, security, ede, sentence) [REASON_##id] = {SECURITY_##security, EDE_##ede, sentence},
    REASONS(X)
#undef X
};

size_t verdict_to_text(struct verdict verdict, char text[VERDICT_TEXT_SIZE])
{
    enum {
        SHOWN = 120
    }; /* of a long name, its end says most */
    char name[NAME_TEXT_SIZE];
    char key[sizeof " key 65535"] = "";
    size_t length = strlen(name_to_text(verdict.zone, name));
    if (verdict.has_key)
        snprintf(key, sizeof key, " key %u", verdict.key_tag);
    return (size_t)snprintf(text, VERDICT_TEXT_SIZE, "%s%.*s%s: %s", length > SHOWN ? "..." : "",
                            SHOWN, length > SHOWN ? name + length - SHOWN : name, key,
                            reason_table[verdict.reason].sentence);
}
