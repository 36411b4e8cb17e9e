#include "control/config/reload_record.h"

#include <string.h>

void reload_record_refused(struct reload_record *record, const struct error *cause)
{
    record->refusal = *cause;
    for (char *c = record->refusal.text; *c; c++)
        if (*c < ' ' || *c > '~') /* a path need not be UTF-8, and JSON must be */
            *c = '?';
}

void reload_record_done(struct reload_record *record, const struct error *needs_restart)
{
    *record = (struct reload_record){.needs_restart = *needs_restart};
}

json_t *reload_record_waiting(const struct reload_record *record)
{
    json_t *keys = json_array();
    for (const char *rest = record->needs_restart.text; *rest; rest += strspn(rest, " ")) {
        size_t length = strcspn(rest, " ");
        json_array_append_new(keys, json_stringn(rest, length));
        rest += length;
    }
    return keys;
}

void reload_record_describe(const struct reload_record *record, json_t *status)
{
    json_object_set_new(status, "reload_refused", json_boolean(*record->refusal.text));
    if (*record->refusal.text)
        json_object_set_new(status, "reload_error", json_string(record->refusal.text));
    json_object_set_new(status, "needs_restart", reload_record_waiting(record));
}
