#include "control/import/vet.h"

#include <unistd.h>

#include "control/config/config.h"
#include "control/config/keys.h"
#include "control/config/options.h"

static void refuse(struct draft *draft, struct draft_value *value, const char *cause)
{
    draft_remark(draft, NULL, REMARK_TODO,
                 draft_format(draft, "'%s: %s' is left out: %s", value->key, value->text, cause));
    value->text = NULL;
}

static void need_file(struct draft *draft, const char *path, const char *key)
{
    if (access(path, R_OK) != 0)
        draft_remark(
            draft, NULL, REMARK_TODO,
            draft_format(draft, "cannot read %s: %m; put it there, or change '%s'", path, key));
}

/* These are read only once all keys are set. They stay in, so that a start fails without them. */
static void need_files(struct draft *draft, const struct draft_value *value)
{
    struct value_option option;
    if (words_have("tls-cert tls-key tls-ticket-keys", value->key))
        need_file(draft, value->text, value->key);
    for (const char *text = value->text;
         strcmp(value->key, "response-policy") == 0 && options_next(&text, "name", &option);)
        if (option_is(&option, "file"))
            need_file(draft, option.value, value->key);
}

/* The statements behind a key that has lost all its values would leave no trace. */
static void remark_on_orphans(struct draft *draft, const char *key)
{
    for (struct statement *at = draft->statements; at; at = at->next)
        if (at->became && strcmp(at->became, key) == 0)
            draft_remark(draft, at, REMARK_TODO,
                         "what this would become is left out, as said above");
}

bool draft_vet(struct draft *draft, struct error *error)
{
    struct config *config = config_new(NULL);
    if (!config)
        return fail(error, "out of memory");
    for (struct draft_value *value = draft->values; value; value = value->next) {
        if (!key_find(value->key)) {
            refuse(draft, value, "sigward has no such setting");
            remark_on_orphans(draft, value->key);
        }
    }
    for (const struct key *key = keys; key < keys + key_count; key++) {
        for (struct draft_value *value = draft->values; value; value = value->next) {
            struct error cause;
            if (!value->text || strcmp(value->key, key->name) != 0)
                continue;
            if ((!key->has_options || options_check(value->text, &cause)) &&
                key->parse(key, (char *)config + key->offset, value->text, &cause))
                need_files(draft, value);
            else
                refuse(draft, value, cause.text);
        }
        if (!draft_has(draft, key->name))
            remark_on_orphans(draft, key->name);
    }
    config_free(config);
    return true;
}
