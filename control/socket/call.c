#include "control/socket/call.h"

#include <stdarg.h>

json_t *call_error(const char *format, ...)
{
    struct error error;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error.text, sizeof error.text, format, arguments);
    va_end(arguments);
    for (char *c = error.text; *c; c++)
        if (*c < ' ' || *c > '~')
            *c = '?';
    return json_pack("{ss}", "error", error.text);
}

json_t *call_read_name(const char *text, struct name_buf *name)
{
    if (*text == '-')
        return call_error("%.40s is not a domain name, nor an option here; see 'help'", text);
    return name_from_text(name, text)
               ? NULL
               : call_error("that is not a domain name; write it in ASCII, as in www.example.org");
}
