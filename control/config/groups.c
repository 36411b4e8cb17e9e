#include "control/config/groups.h"

#include <ctype.h>
#include <stdlib.h>

#include "control/config/options.h"
#include "control/files/text_file.h"
#include "validator/base/util.h"

enum {
    MAX_MEMBERS = 4000000, /* prefixes, in all groups together */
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

/* What follows a line's prefixes, such as a subscriber's number, is a note. So is a first line
 * without a digit: the title of a column. */
static bool add_line(struct group_members *members, char *line, bool is_first, unsigned group,
                     struct error *error)
{
    line += strspn(line, " \t");
    if (*line == ';' || strncmp(line, "//", 2) == 0)
        return true;
    line[strcspn(line, "#")] = '\0';
    char *rest;
    const char *word = strtok_r(line, SEPARATORS, &rest);
    if (!word || (is_first && !strpbrk(word, ".:")))
        return true;
    do {
        if (!add_member(members, word, group, error))
            return false;
        word = strtok_r(NULL, SEPARATORS, &rest);
    } while (word && prefix_parse(&(struct prefix){0}, word));
    return true;
}

static bool add_file(struct group_members *members, const char *path, unsigned group,
                     struct error *error)
{
    char *text = text_file_read(path, "--client-group", error);
    bool sound = text != NULL;
    char *rest = text;
    for (unsigned number = 1; sound && rest; number++) {
        sound = add_line(members, strsep(&rest, "\n"), number == 1, group, error);
        if (!sound)
            fail(error, "%s:%u: %s", path, number, error->text);
    }
    free(text);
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
