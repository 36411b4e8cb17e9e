/* Every address that takes connections, by its transport. Any thread. */
#pragma once

#include "dataplane/settings/settings.h"

enum listener_kind {
    LISTENER_PLAIN, /* these take UDP too */
    LISTENER_TLS,
    LISTENER_HTTPS,
    LISTENER_KINDS,
};

static inline const struct address_list *listeners_of(const struct settings *settings,
                                                      enum listener_kind kind)
{
    return kind == LISTENER_TLS     ? &settings->encrypted.listen_tls
           : kind == LISTENER_HTTPS ? &settings->encrypted.listen_https
                                    : &settings->listen;
}

static inline const char *listeners_flag(enum listener_kind kind)
{
    return kind == LISTENER_TLS     ? "--listen-tls"
           : kind == LISTENER_HTTPS ? "--listen-https"
                                    : "--listen";
}

static inline size_t listeners_count(const struct settings *settings)
{
    return settings->listen.count + settings->encrypted.listen_tls.count +
           settings->encrypted.listen_https.count;
}

struct listening {
    const struct address *address;
    enum listener_kind kind;
};

/* `index` is below listeners_count. The plain ones come first. */
static inline struct listening listeners_at(const struct settings *settings, size_t index)
{
    enum listener_kind kind = LISTENER_PLAIN;
    while (index >= listeners_of(settings, kind)->count)
        index -= listeners_of(settings, kind++)->count;
    return (struct listening){&listeners_of(settings, kind)->items[index], kind};
}
