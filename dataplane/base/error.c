#include "dataplane/base/error.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>

__attribute__((format(printf, 2, 0))) static void format_line(struct error *line,
                                                              const char *format, va_list arguments)
{
    vsnprintf(line->text, sizeof line->text, format, arguments);
    for (char *c = line->text; *c; c++)
        if ((unsigned char)*c < ' ' || *c == 0x7f)
            *c = '?';
}

bool fail(struct error *error, const char *format, ...)
{
    struct error line; /* the arguments may include error->text */
    va_list arguments;
    va_start(arguments, format);
    format_line(&line, format, arguments);
    va_end(arguments);
    *error = line;
    return false;
}

void log_line(const char *format, ...)
{
    struct error line;
    va_list arguments;
    va_start(arguments, format);
    format_line(&line, format, arguments);
    va_end(arguments);
    fprintf(stderr, "%s: %s\n", program_invocation_short_name, line.text);
}
