#include "validator/verdict/reason.h"

#include <stdio.h>
#include <strings.h>

#include "validator/base/util.h"

const struct reason_info reason_table[] = {
#define X(id, security, ede, sentence) [REASON_##id] = {SECURITY_##security, EDE_##ede, sentence},
    REASONS(X)
#undef X
};

static const char *const reason_ids[] = {
#define X(id, ...) [REASON_##id] = #id,
    REASONS(X)
#undef X
};

#define X(id, ...) _Static_assert(sizeof #id <= REASON_NAME_SIZE, "a reason's name is too long");
REASONS(X)
#undef X

const char *reason_name(enum reason reason, char text[REASON_NAME_SIZE])
{
    for (size_t i = 0; i <= strlen(reason_ids[reason]); i++)
        text[i] = (char)ascii_lower((uint8_t)reason_ids[reason][i]);
    return text;
}

enum reason reason_named(struct bytes text)
{
    for (size_t i = 0; i < COUNT_OF(reason_ids); i++)
        if (strlen(reason_ids[i]) == text.size &&
            strncasecmp(reason_ids[i], (const char *)text.data, text.size) == 0)
            return (enum reason)i;
    return REASON_NONE;
}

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
