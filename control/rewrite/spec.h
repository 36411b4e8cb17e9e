/* The sources of response policy, as the operator has given them. Plain data. */
#pragma once

#include <limits.h>

#include "control/rewrite/lists/list.h"
#include "dataplane/notify/primaries.h"
#include "dataplane/rules/rule_builder.h"
#include "dataplane/settings/response_policy.h"

enum source_kind {
    SOURCE_NONE,
    SOURCE_FILE,
    SOURCE_URL,
    SOURCE_TRANSFER,
};

/* Past these a source is refused. */
#define SOURCE_MAX_RULES UINT64_C(50000000)
#define SOURCE_MAX_BYTES (UINT64_C(2) << 30)
#define SOURCE_LIMITS ((struct rule_limits){SOURCE_MAX_RULES, SOURCE_MAX_BYTES})

enum {
    SOURCE_MAX_SECONDS = 1800, /* for one download or transfer */
    MAX_REDIRECT_ADDRESSES = 16,
    /* A name takes less. */
    MAX_REDIRECT_SIZE =
        MAX_REDIRECT_ADDRESSES * (DNS_RECORD_FIXED_SIZE + sizeof(struct ip_address)),
};

/* Where the rules come from, and how they are read. */
struct source_spec {
    struct name_buf name;
    enum source_kind kind;
    char location[PATH_MAX]; /* the path, or the URL, which may hold a secret: never show that */
    struct primaries primaries;
    char key_file[PATH_MAX]; /* "" if there is none */
    enum list_format format;
    bool exact;
    uint64_t refresh; /* seconds; 0: never by the clock */
};

/* What the workers will read, and beside each of its zones what it points to. The tables, hits and
 * inboxes are not its own: see policy_sources.h. */
struct configured_policy {
    struct response_policy policy;
    struct source_spec specs[MAX_POLICY_ZONES];
    uint8_t redirects[MAX_POLICY_ZONES][MAX_REDIRECT_SIZE];
};

struct source_label {
    char text[NAME_TEXT_SIZE];
};

/* Its name, without the final dot. */
struct source_label spec_name(const struct source_spec *spec);
/* The path, the primaries, or of a URL the scheme and host alone. */
struct source_label spec_place(const struct source_spec *spec);

enum {
    SPEC_DIGEST_SIZE = 32,
};

struct spec_digest {
    uint8_t feed[SPEC_DIGEST_SIZE];    /* equal: it is the same feed, whoever serves it */
    uint8_t reading[SPEC_DIGEST_SIZE]; /* equal: and it is fetched and read in the same way */
};

struct spec_digest spec_digest(const struct source_spec *spec);
