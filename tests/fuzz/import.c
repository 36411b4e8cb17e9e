/* An unbound.conf is refused with a cause, or else each statement is accounted for, and what is
 * printed is YAML that holds the converted values and nothing more. */
#include "control/config/keys.h"
#include "control/config/yaml.h"
#include "control/import/convert.h"
#include "control/import/print.h"
#include "control/import/statements.h"
#include "tests/fuzz/text.h"

static bool include_nothing(struct statement_reader *reader, const struct statement *statement,
                            struct error *error)
{
    (void)reader, (void)statement, (void)error;
    return true;
}

static void check_reads_back(const struct draft *draft, const char *yaml)
{
    struct source source = {0};
    struct error error;
    if (!source_read_yaml(&source, yaml, "file", &error)) { /* a value that vetting would refuse */
        REQUIRE(!strstr(error.text, "not valid YAML") && !strstr(error.text, "unknown key"));
        source_free(&source);
        return;
    }
    const struct given *given = source.first;
    for (const struct key *key = keys; key < keys + key_count; key++) {
        for (const struct draft_value *value = draft->values; value; value = value->next) {
            if (strcmp(value->key, key->name) != 0)
                continue;
            REQUIRE(given && given->key == key);
            REQUIRE(key->has_options || !given->text || strcmp(given->text, value->text) == 0);
            given = given->next;
        }
    }
    REQUIRE(!given);
    source_free(&source);
}

static void check_conversion(struct draft *draft)
{
    convert(draft);
    for (const struct statement *at = draft->statements; at; at = at->next)
        REQUIRE(at->has_remark || (at->became && draft_has(draft, at->became)));
    char *yaml;
    size_t size;
    FILE *out = open_memstream(&yaml, &size);
    REQUIRE(out);
    draft_print(draft, "file", out);
    REQUIRE(fclose(out) == 0);
    check_reads_back(draft, yaml);
    free(yaml);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = text_of(data, size);
    for (int may_write = 0; text && may_write <= 1; may_write++) {
        struct draft draft;
        struct error error;
        draft_init(&draft, "/folder", may_write ? "/written" : NULL);
        if (statements_read(&(struct statement_reader){&draft, include_nothing}, text, "file",
                            &error))
            check_conversion(&draft);
        else
            REQUIRE(names_file_and_remedy(&error));
        draft_free(&draft);
    }
    free(text);
    return 0;
}
