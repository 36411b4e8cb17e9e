#include "control/rewrite/spec.h"

#include <openssl/sha.h>
#include <stdio.h>

struct source_label spec_name(const struct source_spec *spec)
{
    struct source_label label;
    size_t length = strlen(name_to_text(name_of(&spec->name), label.text));
    if (length > 1 && label.text[length - 1] == '.')
        label.text[length - 1] = '\0';
    return label;
}

/* Where the host of a URL starts: after the scheme and the credentials. */
static const char *host_of(const char *url, int *scheme_length)
{
    const char *mark = strstr(url, "://");
    const char *host = mark ? mark + strlen("://") : url;
    *scheme_length = (int)(host - url);
    const char *at = memrchr(host, '@', strcspn(host, "/?#"));
    return at ? at + 1 : host;
}

/* Feeds put their tokens in the path and the query as well. */
struct source_label spec_place(const struct source_spec *spec)
{
    struct source_label label = {""};
    int scheme_length;
    const char *host = host_of(spec->location, &scheme_length);
    if (spec->kind == SOURCE_URL)
        snprintf(label.text, sizeof label.text, "%.*s%.*s", scheme_length, spec->location,
                 (int)strcspn(host, "/?#"), host);
    if (spec->kind == SOURCE_FILE)
        snprintf(label.text, sizeof label.text, "%.*s", (int)sizeof label.text - 1, spec->location);
    char *end = label.text;
    for (size_t i = 0; i < spec->primaries.count; i++) {
        char address[ADDRESS_TEXT_SIZE];
        end = stpcpy(stpcpy(end, i > 0 ? " " : ""),
                     address_to_text(&spec->primaries.addresses[i], address));
    }
    return label;
}

struct spec_digest spec_digest(const struct source_spec *spec)
{
    struct spec_digest digest;
    char text[PATH_MAX + 3 * NAME_TEXT_SIZE];
    struct source_label name = spec_name(spec);
    struct source_label place = spec_place(spec);
    const char *feed =
        spec->kind == SOURCE_URL ? host_of(spec->location, &(int){0}) : spec->location;
    int size = snprintf(text, sizeof text, "%s\n%s", name.text, feed);
    SHA256((const uint8_t *)text, (size_t)size, digest.feed);
    size += snprintf(text + size, sizeof text - (size_t)size, "\n%s\n%s\n%d", place.text,
                     list_format_name(spec->format), spec->exact);
    SHA256((const uint8_t *)text, (size_t)size, digest.reading);
    return digest;
}
