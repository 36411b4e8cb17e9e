/* A configuration file gives values that each have a key and a line, or is refused with a cause. */
#include "control/config/yaml.h"
#include "tests/fuzz/text.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = text_of(data, size);
    struct source source = {0};
    struct error error;
    if (text && !source_read_yaml(&source, text, "file/sigward.yaml", &error))
        REQUIRE(names_file_and_remedy(&error));
    for (const struct given *given = source.first; given; given = given->next)
        REQUIRE(given->key && given->line > 0 && (given->text || given->key->may_be_empty));
    source_free(&source);
    free(text);
    return 0;
}
