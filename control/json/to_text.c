#include "control/json/to_text.h"

#include <stdarg.h>
#include <string.h>

const char *text_at(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key)) ?: "";
}

long long number_at(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}

void add_line(json_t *lines, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    json_array_append_new(lines, json_vsprintf(format, arguments));
    va_end(arguments);
}

void add_signer_lines(json_t *lines, const char *indent, const char *name, const json_t *link)
{
    const json_t *names = json_object_get(link, "signer_names");
    size_t i;
    const json_t *signer;
    json_array_foreach (names, i, signer)
        if (json_array_size(names) > 1 || strcmp(json_string_value(signer), name) != 0)
            add_line(lines, "%scanonical signer name %s", indent, json_string_value(signer));
}
