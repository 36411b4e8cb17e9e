/* The addresses and names of DNS64 (RFC 6147, RFC 6052, RFC 8880). Any thread; nothing here
 * allocates. */
#pragma once

#include "dataplane/rewrite/draft.h"
#include "dataplane/settings/dns64.h"

enum {
    DNS64_DEFAULT_TTL = 600, /* RFC 6147 5.1.7 */
    /* A type for private use, which no name is likely to have. Its denial lists the name's types.
     */
    TYPE_ABSENT = 65533,
};

/* The prefixes that one client gets. */
struct dns64_view {
    const struct dns64 *dns64;
    uint32_t chosen; /* a bit for each; 0 if the client gets no DNS64 */
};

struct dns64_view dns64_view_of(const struct dns64 *dns64, unsigned group);

struct aaaa_count {
    unsigned usable, excluded;
};

/* RFC 6147 5.1.4. */
bool dns64_ignores(struct dns64_view view, const struct ip_address *aaaa);
struct aaaa_count dns64_count(struct dns64_view view, const struct cached_answer *cached);
/* Adds an AAAA record for each prefix that may hold the address. */
void dns64_synthesize(struct dns64_view view, struct reply_draft *draft, const uint8_t ipv4[4],
                      uint32_t ttl);
/* The most that a record made after this denial may live. */
uint32_t dns64_ttl_limit(const struct unpacked_answer *denial);
/* Whether the validated denial of TYPE_ABSENT also shows that the last name has no AAAA record. */
bool dns64_denial_covers_aaaa(const struct unpacked_answer *denial);

/* Whether DNS64 may answer for the name without the farm, for some client. */
bool dns64_may_own(struct name name);

enum dns64_answer {
    DNS64_NOT_OURS,
    DNS64_ANSWERED,
    DNS64_NO_SUCH_NAME,
    DNS64_ALIASED, /* the draft has moved on to a name under in-addr.arpa */
};

/* For ipv4only.arpa, and for PTR questions within the prefixes. */
enum dns64_answer dns64_answer_own(struct dns64_view view, struct reply_draft *draft,
                                   uint16_t type);
