#include "control/config/yaml_error.h"

#include <string.h>

static size_t line_at(const char *text, size_t offset)
{
    size_t line = 1;
    for (size_t i = 0; i < offset && text[i]; i++)
        line += text[i] == '\n';
    return line;
}

/* The last line before `line` that is more than blanks and a comment, if it has no colon and is no
 * item of a list. YAML reads it as the start of the next line's key. Otherwise 0. */
static size_t line_without_colon(const char *text, size_t line)
{
    size_t found = 0;
    for (size_t number = 1; number < line && *text; number++) {
        text += strspn(text, " \t");
        size_t length = strcspn(text, "#\n");
        const char *colon = memchr(text, ':', length);
        if (length > 0)
            found = (colon && strchr(" \t\n", colon[1])) || *text == '-' ? 0 : number;
        text = strchrnul(text, '\n');
        text += *text == '\n';
    }
    return found;
}

bool fail_with_yaml_error(struct error *error, const struct yaml_failure *failure, const char *text,
                          const char *path)
{
    const char *problem = failure->problem ?: "out of memory";
    const char *context = failure->context ?: "";
    const char *remedy = "indent with spaces, and quote values such as \"[::1]:53\"";
    size_t line = failure->problem_line;
    size_t start = failure->context_line;
    size_t lone = strstr(context, "simple key")       ? start
                  : strstr(problem, "mapping values") ? line_without_colon(text, line)
                                                      : 0;
    if (failure->in_encoding) {
        line = line_at(text, failure->offset);
        remedy = "remove that character";
    } else if (lone) {
        line = lone;
        problem = "there is no colon and space after the key";
        remedy = "write lines of the form 'key: value'";
    } else if (strstr(context, "quoted scalar") && strstr(problem, "unexpected")) {
        line = start;
        problem = "the quote is not closed";
        remedy = "close it";
    } else if ((strstr(context, "flow sequence") || strstr(context, "flow mapping")) &&
               start < line) {
        return fail(error,
                    "%s:%zu: not valid YAML: the bracket is still open on line %zu, where it %s; "
                    "close it, or add the comma",
                    path, start, line, problem);
    }
    return fail(error, "%s:%zu: not valid YAML: %s; %s", path, line, problem, remedy);
}
