#include <stdlib.h>

#include "control/config/anchor_file/formats.h"
#include "validator/wire/dns.h"

enum {
    MAX_WORDS = 7, /* owner, TTL, class, type and three numbers; the data is what is left */
};

struct scanner {
    struct anchor_reader *reader;
    const char *at;
    unsigned line;
    bool from_unbound;
    bool past_answer;              /* in a section of dig's output that is not about the question */
    struct name_buf owner, origin; /* each of size 0 until it is given */

    char record[RECORD_MAX_TEXT];
    struct key_marks marks;
    bool unused; /* Unbound has seen the key, and no more */
};

/* What follows `label` in the comment, or NULL. */
static const char *after(const char *comment, const char *label)
{
    const char *found = strcasestr(comment, label);
    return found ? found + strlen(label) : NULL;
}

static const char *read_comment(struct scanner *scanner)
{
    static const enum key_state unbound_states[] = {
        KEY_PENDING, KEY_PENDING, KEY_VALID, KEY_MISSING, KEY_REVOKED, KEY_REMOVED,
    };
    size_t length = strcspn(scanner->at, "\n");
    if (length >= RECORD_MAX_TEXT)
        return "the comment is too long";
    char comment[RECORD_MAX_TEXT];
    *(char *)mempcpy(comment, scanner->at, length) = '\0';
    scanner->at += length;

    if (after(comment, ";; ANSWER SECTION") || after(comment, ";; MSG SIZE"))
        scanner->past_answer = false;
    if (after(comment, ";; AUTHORITY SECTION") || after(comment, ";; ADDITIONAL SECTION"))
        scanner->past_answer = true;
    scanner->from_unbound |= after(comment, ";;id:") != NULL;
    const char *state = after(comment, ";;state=");
    if (!state)
        return NULL;
    if (*state < '0' || *state > '5' || strspn(state, "0123456789") != 1)
        return "the key's state is not one from 0 to 5";
    scanner->unused = *state == '0';
    scanner->marks.state = unbound_states[*state - '0'];
    scanner->marks.since = strtoull(after(comment, ";;lastchange=") ?: "0", NULL, 10);
    return NULL;
}

/* Joins the lines of the next record, without comments and parentheses. */
static const char *scan_record(struct scanner *scanner)
{
    size_t size = 0;
    int depth = 0;
    scanner->reader->line = scanner->line;
    scanner->marks =
        (struct key_marks){scanner->from_unbound ? KEY_VALID : scanner->reader->unmarked};
    scanner->unused = false;
    while (*scanner->at) {
        char c = *scanner->at;
        if (c == ';' || c == '#') {
            const char *problem = read_comment(scanner);
            if (problem)
                return problem;
            continue;
        }
        scanner->at++;
        scanner->line += c == '\n';
        depth += (c == '(') - (c == ')');
        if (depth > 1)
            return "parentheses may not be nested";
        if (depth < 0 || (c == '\n' && depth == 0))
            break;
        if (size + 2 >= sizeof scanner->record)
            return "the record is too long";
        if (c == '\\' && *scanner->at && *scanner->at != '\n') {
            scanner->record[size++] = c;
            c = *scanner->at++;
        } else if (strchr("()\n\t", c)) {
            c = ' ';
        }
        scanner->record[size++] = c;
    }
    scanner->record[size] = '\0';
    return depth == 0 ? NULL : "the parentheses do not match";
}

/* "" at the end. */
static const char *next_word(char **rest)
{
    char *word = *rest + strspn(*rest, " ");
    char *end = word;
    while (*end && *end != ' ')
        end += 1 + (*end == '\\' && end[1]);
    *rest = end + (*end != '\0');
    *end = '\0';
    return word;
}

static uint16_t type_of(const char *word)
{
    if (strcasecmp(word, "DS") == 0)
        return TYPE_DS;
    if (strcasecmp(word, "DNSKEY") == 0)
        return TYPE_DNSKEY;
    return strcasecmp(word, "RRSIG") == 0 ? TYPE_RRSIG : 0;
}

static bool is_ttl(const char *word)
{
    return *word >= '0' && *word <= '9' && !word[strspn(word, "0123456789smhdwSMHDW")];
}

/* Whether the words are no more than a TTL and a class, either of which may be left out. */
static bool is_ttl_and_class(const char *const words[], size_t count)
{
    size_t ttls = 0;
    size_t classes = 0;
    for (size_t i = 0; i < count; i++) {
        ttls += is_ttl(words[i]);
        classes += strcasecmp(words[i], "IN") == 0;
    }
    return ttls <= 1 && classes <= 1 && ttls + classes == count;
}

/* Until there is an $ORIGIN, a name without its final dot is taken as complete. */
static bool read_name(const struct scanner *scanner, const char *word, struct name_buf *name)
{
    struct name_buf origin = scanner->origin, given;
    if (origin.size && strcmp(word, "@") == 0) {
        *name = origin;
        return true;
    }
    bool is_absolute = false;
    for (const char *at = word; *at; at += 1 + (*at == '\\' && at[1]))
        is_absolute = *at == '.';
    struct name suffix = origin.size && !is_absolute ? name_of(&origin) : NAME_ROOT;
    return zone_from_text(&given, word) && name_rebase(name, name_of(&given), NAME_ROOT, suffix);
}

static const char *read_directive(struct scanner *scanner, char *rest)
{
    const char *directive = next_word(&rest);
    if (strcasecmp(directive, "$TTL") == 0)
        return NULL;
    if (strcasecmp(directive, "$ORIGIN") != 0)
        return "of the directives, only $ORIGIN and $TTL are read, and no $INCLUDE";
    const char *name = next_word(&rest);
    return *name && read_name(scanner, name, &scanner->origin) && !*next_word(&rest)
               ? NULL
               : "$ORIGIN takes one domain name";
}

/* Indentation cannot tell whether there is an owner, since people indent what they paste. */
static const char *read_owner(struct scanner *scanner, const char *const words[], size_t count)
{
    if (is_ttl_and_class(words, count) && scanner->owner.size && words[0] == scanner->record &&
        strcasecmp(words[0], "IN") == 0)
        return "'in' may be the owner or the class, so add a dot or indent the line";
    if (is_ttl_and_class(words, count))
        return scanner->owner.size ? NULL : "the record has no owner name";
    if (!is_ttl_and_class(words + 1, count - 1))
        return "this is not a DS or DNSKEY record of class IN";
    if (!scanner->origin.size && strcmp(words[0], "@") == 0)
        return "the owner '@' is not a full domain name unless an $ORIGIN comes before it";
    if (!read_name(scanner, words[0], &scanner->owner))
        return "the owner is not a full domain name";
    return NULL;
}

static const char *read_record(struct scanner *scanner)
{
    const char *words[MAX_WORDS];
    char *rest = scanner->record;
    size_t count = 0;
    uint16_t type;
    if (rest[strspn(rest, " ")] == '$')
        return read_directive(scanner, rest);
    do {
        words[count] = next_word(&rest);
        type = type_of(words[count]);
    } while (!type && ++count < MAX_WORDS - 3);
    if (!*words[0] || scanner->past_answer)
        return NULL;
    if (!type)
        return "this is not a DS or DNSKEY record";
    const char *problem = read_owner(scanner, words, count);
    if (problem || type == TYPE_RRSIG || scanner->unused)
        return problem;
    for (size_t i = 0; i < 3; i++)
        words[i] = next_word(&rest);
    struct key_record record;
    return record_parse(&record, type, words, rest)
               ?: scanner->reader->take(scanner->reader, name_of(&scanner->owner), &record,
                                        scanner->marks);
}

const char *zone_file_read(struct anchor_reader *reader, const char *text)
{
    struct scanner scanner = {.reader = reader, .at = text, .line = 1};
    const char *problem = NULL;
    while (*scanner.at && !problem)
        problem = scan_record(&scanner) ?: read_record(&scanner);
    return problem;
}

unsigned zone_file_find_keydata(const char *text)
{
    struct anchor_reader reader = {0};
    struct scanner scanner = {.reader = &reader, .at = text, .line = 1};
    while (*scanner.at && !scan_record(&scanner)) {
        char *rest = scanner.record;
        for (size_t i = 0; i < MAX_WORDS - 3; i++) {
            const char *word = next_word(&rest);
            bool may_be_owner = word == scanner.record;
            if (type_of(word))
                break;
            if (!may_be_owner && (strcmp(word, "KEYDATA") == 0 || strcmp(word, "TYPE65533") == 0))
                return reader.line;
        }
    }
    return 0;
}
