/* Making names and messages from text. What these return lives until the process ends. */
#pragma once

#include "validator/response/message.h"
#include "validator/wire/query.h"

struct arena *test_arena(void);
struct name name(const char *text);
struct question question(const char *owner, uint16_t type);
uint32_t time_of(const char *yyyymmddhhmmss);

/* Loads tests/validator/vectors/NAME.zone, for `response` to pick from. */
void use_vectors(const char *zone);

/* Each section is a list split by commas. An item is a record in zone-file form, or "OWNER TYPE"
 * for that RRset of the vectors with its signatures, or "OWNER TYPE NEW-OWNER" to expand it. */
struct bytes response(struct question question, unsigned rcode, const char *answer,
                      const char *authority);
struct message parsed(struct bytes wire);
/* The first RRset that such a list makes. */
struct rrset *rrset(const char *items);
