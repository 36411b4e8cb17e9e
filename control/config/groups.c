#include "control/config/groups.h"

#include <ctype.h>
#include <stdlib.h>

#include "control/config/options.h"
#include "control/files/text_file.h"
#include "validator/base/util.h"

enum {
    MAX_MEMBERS = 4000000, /* prefixes, in all groups together */
    MAX_TITLES = 4,        /* lines above the first prefix of a file */
};

#define SEPARATORS " \t,;\"'"

static bool add_member(struct group_members *members, const char *text, unsigned group,
                       struct error *error)
{
    struct prefix_entry entry = {.value = group};
    if (!prefix_parse(&entry.prefix, text))
        return fail(error, "'%.80s' is not a prefix; write 192.0.2.0/24 or 2001:db8::/32", text);
    if (members->count == MAX_MEMBERS)
        return fail(error, "too many prefixes; give at most %d in all groups", MAX_MEMBERS);
    if (members->count == members->capacity) {
        size_t capacity = MAX(2 * members->capacity, (size_t)64);
        struct prefix_entry *entries = reallocarray(members->entries, capacity, sizeof *entries);
        if (!entries)
            return fail(error, "out of memory; give fewer prefixes");
        members->entries = entries;
        members->capacity = capacity;
    }
    members->entries[members->count++] = entry;
    return true;
}

static bool is_prefix(const char *word)
{
    return prefix_parse(&(struct prefix){0}, word);
}

/* Whether it starts as an address does, sound or not. */
static bool resembles_address(const char *word)
{
    size_t digits = strspn(word, "0123456789");
    size_t hex_digits = strspn(word, "0123456789abcdefABCDEF");
    return (digits > 0 && word[digits] == '.') ||
           (word[hex_digits] == ':' && strchr(word + hex_digits + 1, ':'));
}

/* "No." may, but a host's name or an address may not. */
static bool may_start_title(const char *word)
{
    return !resembles_address(word) && strcspn(word, ".:") + 1 >= strlen(word);
}

/* A mask, a length or the end of a range. To pass over it would leave clients out. */
static bool widens_address(const char *word, const char *rest)
{
    return strncmp(word, "255.", 4) == 0 || (word[0] == '/' && word[1] != '/') ||
           (word[0] == '-' && resembles_address(word[1] ? word + 1 : rest + strspn(rest, " \t")));
}

struct group_file {
    struct group_members *members;
    unsigned group;
    unsigned titles_left;
};

/* A line starts with a prefix, and may have more. Its other columns, such as a subscriber's number,
 * are notes. The first few lines may be titles, if they hold no prefix. */
static bool add_line(struct group_file *file, char *line, struct error *error)
{
    line += strspn(line, " \t");
    if (*line == ';' || strncmp(line, "//", 2) == 0)
        return true;
    line[strcspn(line, "#")] = '\0';
    char *rest;
    const char *first = strtok_r(line, SEPARATORS, &rest), *word;
    if (!first)
        return true;
    if (file->titles_left > 0 && may_start_title(first)) {
        file->titles_left--;
        while ((word = strtok_r(NULL, SEPARATORS, &rest)))
            if (is_prefix(word))
                return fail(error, "'%.80s' stands before the prefix; put that first", first);
        return true;
    }
    file->titles_left = 0;
    for (word = first; word; word = strtok_r(NULL, SEPARATORS, &rest)) {
        if (word != first && widens_address(word, rest))
            return fail(error, "'%.80s' starts a mask or a range; write it as in 192.0.2.0/24",
                        word);
        if (word != first && !is_prefix(word) && !(resembles_address(word) && strchr(word, '/')))
            break;
        if (!add_member(file->members, word, file->group, error))
            return false;
    }
    return true;
}

static bool add_file(struct group_members *members, const char *path, unsigned group,
                     struct error *error)
{
    struct group_file file = {members, group, MAX_TITLES};
    char *text = text_file_read(path, "--client-group", error);
    bool sound = text != NULL;
    size_t before = members->count;
    char *rest = text;
    for (unsigned number = 1; sound && rest; number++) {
        sound = add_line(&file, strsep(&rest, "\n"), error);
        if (!sound)
            fail(error, "%s:%u: %s", path, number, error->text);
    }
    free(text);
    if (sound && members->count == before)
        log_line("warning: %s holds no prefix, so it puts no client in the group %s", path,
                 group_name(members->groups, group));
    return sound;
}

/* A name that is given twice is one group. NO_GROUP on failure. */
static unsigned declare_group(struct client_groups *groups, const char *name, struct error *error)
{
    size_t length = 0;
    while (isalnum((unsigned char)name[length]) || name[length] == '-' || name[length] == '_')
        length++;
    if (length == 0 || length >= GROUP_NAME_SIZE || name[length])
        return fail(error,
                    "'%s' cannot name a group; start with up to %d letters, digits and "
                    "hyphens, as in family,192.0.2.0/24",
                    name, GROUP_NAME_SIZE - 1);
    unsigned group = group_named(groups, name);
    if (group != NO_GROUP)
        return group;
    if (groups->count == MAX_CLIENT_GROUPS)
        return fail(error, "too many; give at most %d", MAX_CLIENT_GROUPS);
    groups->names = groups->names ?: calloc(MAX_CLIENT_GROUPS, sizeof *groups->names);
    if (!groups->names)
        return fail(error, "out of memory");
    for (size_t i = 0; i < length; i++)
        groups->names[groups->count][i] = (char)ascii_lower((uint8_t)name[i]);
    return (unsigned)++groups->count;
}

bool parse_client_group(const struct key *key, void *field, const char *text, struct error *error)
{
    (void)key;
    struct group_members *members = field;
    struct value_option option;
    unsigned group = declare_group(members->groups, options_subject(text, "name", &option), error);
    bool sound = group != NO_GROUP, has_members = false;
    for (; sound && options_next(&text, "name", &option); has_members = true) {
        if (option_is(&option, "file"))
            sound = add_file(members, option.value, group, error);
        else if (option_is(&option, "prefix") || option_is(&option, "prefixes") ||
                 option_is(&option, "cidr"))
            sound = add_member(members, option.value, group, error);
        else if (!*option.value)
            sound = add_member(members, option.key, group, error);
        else
            sound = fail(error, "a group has no option '%s'; write its prefixes, or file=PATH",
                         option.key);
    }
    return sound &&
           (has_members || fail(error, "group %s has no clients; add a prefix or file=PATH",
                                group_name(members->groups, group)));
}

/* The entries are sorted. */
static bool check_unambiguous(const struct client_groups *groups,
                              const struct group_members *members, struct error *error)
{
    for (size_t i = 1; i < members->count; i++) {
        const struct prefix_entry *a = &members->entries[i - 1], *b = a + 1;
        char text[ADDRESS_TEXT_SIZE];
        if (a->value != b->value && a->prefix.length == b->prefix.length &&
            ip_equal(&a->prefix.ip, &b->prefix.ip))
            return fail(error, "client-group: %s is in both %s and %s; a client has one group",
                        prefix_to_text(&a->prefix, text), group_name(groups, a->value),
                        group_name(groups, b->value));
    }
    return true;
}

bool groups_settle(struct group_members *members, struct error *error)
{
    struct client_groups *groups = members->groups;
    bool sound = prefix_table_init(&groups->members, members->entries, members->count)
                     ? check_unambiguous(groups, members, error)
                     : fail(error, "out of memory; give the client groups fewer prefixes");
    free(members->entries);
    *members = (struct group_members){groups};
    return sound;
}

bool groups_add_to_audience(const struct client_groups *groups, const char *name,
                            struct audience *audience, struct error *error)
{
    unsigned group = group_named(groups, name);
    if (group == NO_GROUP)
        return fail(error, "there is no group '%s'; declare it with --client-group", name);
    audience_add(audience, group);
    return true;
}
