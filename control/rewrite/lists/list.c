#include "control/rewrite/lists/list.h"

#include <strings.h>

static const char *const formats[LIST_FORMAT_COUNT] = {
    [LIST_AUTO] = "auto",   [LIST_RPZ] = "rpz",         [LIST_DOMAINS] = "domains",
    [LIST_HOSTS] = "hosts", [LIST_ADBLOCK] = "adblock", [LIST_CSV] = "csv",
};

static const struct {
    const char *name, *text;
} skips[SKIP_COUNT] = {
    [SKIP_MALFORMED] = {"malformed", "malformed"},
    [SKIP_PAGE] = {"page", "names a page, not a host"},
    [SKIP_UNSUPPORTED] = {"unsupported", "a kind of rule that is not supported"},
    [SKIP_OUT_OF_ZONE] = {"out_of_zone", "outside the zone"},
    [SKIP_NAME_SERVER] = {"name_server", "an NSDNAME or NSIP rule, which a proxy cannot apply"},
};

const char *list_format_name(enum list_format format)
{
    return formats[format];
}

bool list_format_parse(enum list_format *format, const char *text)
{
    for (enum list_format each = 0; each < LIST_FORMAT_COUNT; each++) {
        if (strcasecmp(text, formats[each]) == 0) {
            *format = each;
            return true;
        }
    }
    return false;
}

const char *list_skip_name(enum list_skip why)
{
    return skips[why].name;
}

const char *list_skip_text(enum list_skip why)
{
    return skips[why].text;
}
