#include "control/config/suspects.h"

#include "control/config/options.h"
#include "control/config/values.h"

bool suspect_access(const char *text, struct error *warning)
{
    struct prefix given;
    if (!access_parse(&given, text))
        return false;
    struct prefix network = prefix_network(&given);
    if (ip_equal(&network.ip, &given.ip) && network.length == given.length)
        return false;
    char covered[ADDRESS_TEXT_SIZE];
    fail(warning, "'%s' has host bits set, and %s all of %s; check its length, or write that", text,
         given.excluded ? "excludes" : "allows", prefix_to_text(&network, covered));
    return true;
}

/* Any octet may be in a name, so the patterns of other programs are names too. */
bool suspect_zone(const char *text, struct error *warning)
{
    static const char patterns[] = "*!~^$|,;:@\"' \t";
    const char *zone = text + strspn(text, "*~.");
    struct prefix prefix;
    if (zone != text && *zone && !strpbrk(zone, patterns))
        fail(warning,
             "'%s' is taken literally, and matches no real name; write %s, which covers "
             "all names below it",
             text, zone);
    else if (prefix_parse(&prefix, text))
        fail(warning,
             "'%s' is taken as a name, and matches no address; write its reverse zone, "
             "as in 10.in-addr.arpa",
             text);
    else if (strpbrk(text, patterns) || *text == '/')
        fail(warning,
             "'%s' is taken literally, as one name; give each zone by itself, as in "
             "corp.example, which covers all names below it",
             text);
    else
        return false;
    return true;
}

bool suspect_pool(const char *text, struct error *warning)
{
    struct error all = {""}, one;
    struct value_option option;
    while (options_next(&text, "name", &option))
        if (option_is(&option, "suffix") && suspect_zone(option.value, &one))
            fail(&all, "%s%ssuffix %s", all.text, *all.text ? ". Also, " : "", one.text);
    *warning = all;
    return *all.text;
}
