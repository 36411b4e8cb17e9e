#include "control/import/access.h"

#include <ctype.h>
#include <stdlib.h>

#include "dataplane/base/prefix_table.h"

enum {
    NAME_STEM = 20, /* of a group's name, which leaves room for a number */
};

/* What all statements say about one netblock. */
struct netblock {
    struct netblock *next;
    struct prefix prefix;
    const char *text;
    struct statement *action, *tags, *view; /* each NULL if there is none */
};

struct netblocks {
    struct netblock *first, **end;
    json_t *by_text; /* to the address of each */
};

static struct netblock *find_netblock(struct draft *draft, struct netblocks *all, const char *given)
{
    struct prefix prefix;
    char text[ADDRESS_TEXT_SIZE];
    if (!prefix_parse(&prefix, given))
        return NULL;
    prefix = prefix_network(&prefix);
    struct netblock *block = draft_recall(all->by_text, prefix_to_text(&prefix, text));
    if (block)
        return block;
    block = draft_allocate(draft, sizeof *block);
    *block = (struct netblock){.prefix = prefix, .text = draft_format(draft, "%s", text)};
    draft_remember(all->by_text, text, block);
    *all->end = block;
    all->end = &block->next;
    return block;
}

/* Unbound keeps these apart from the IPv4 clients that sigward would take them for. */
static bool is_mapped(const char *text)
{
    struct prefix prefix;
    return strchr(text, ':') && prefix_parse(&prefix, text) && ip_is_v4(&prefix.ip);
}

static void add_statement(struct draft *draft, struct netblocks *all, struct statement *statement)
{
    if (is_mapped(statement->arguments[0])) {
        draft_remark(draft, statement, REMARK_NOT_NEEDED,
                     "sigward matches IPv4 clients by their IPv4 address only");
        return;
    }
    struct netblock *block = find_netblock(draft, all, statement->arguments[0]);
    if (!block) {
        draft_remark(draft, statement, REMARK_TODO,
                     "this is not a prefix; mend it, and import again");
        return;
    }
    struct statement **place = strstr(statement->key, "-tag")    ? &block->tags
                               : strstr(statement->key, "-view") ? &block->view
                                                                 : &block->action;
    if (*place)
        draft_remark(draft, *place, REMARK_NOT_NEEDED, "a later line overrides it");
    *place = statement;
}

/* A netblock with only tags or a view may ask. An action that is not known lets nobody in. */
static bool may_ask(const struct netblock *block)
{
    return !block->action ||
           words_have("allow allow_snoop allow_setrd", block->action->arguments[1]);
}

static void add_access(struct draft *draft, const struct netblock *block)
{
    draft_set(draft, block->action, "allow",
              may_ask(block) ? block->text : draft_format(draft, "!%s", block->text));
    if (may_ask(block) || strcmp(block->action->arguments[1], "refuse") == 0)
        return;
    if (strcmp(block->action->arguments[1], "deny") == 0)
        draft_remark(draft, block->action, REMARK_DIFFERS,
                     "these clients get REFUSED, where Unbound sent nothing");
    else
        draft_remark(draft, block->action, REMARK_TODO,
                     "these clients get REFUSED for every name; remove their '!' in 'allow' to "
                     "let them ask for any");
}

static const char *new_group_name(struct draft *draft, const char *view, const char *tags)
{
    char stem[NAME_STEM + 1];
    snprintf(stem, sizeof stem, "%s%s%s", view, *view && *tags ? "-" : "",
             *view || *tags ? tags : "untagged");
    for (char *c = stem; *c; c++)
        *c = (char)(isalnum((unsigned char)*c) ? tolower((unsigned char)*c) : '-');
    const char *name = draft_format(draft, "%s", stem);
    for (size_t n = json_object_size(draft->groups); json_object_get(draft->groups, name); n++)
        name = draft_format(draft, "%s-%zu", stem, n + 1);
    return name;
}

static void add_member(struct draft *draft, json_t *names, const struct netblock *block)
{
    const char *view = block->view ? block->view->arguments[1] : "";
    const char *tags = block->tags ? block->tags->arguments[1] : "";
    const char *pair = draft_format(draft, "%s\n%s", view, tags);
    const char *name = draft_recall(names, pair);
    if (!name) {
        name = new_group_name(draft, view, tags);
        draft_remember(names, pair, name);
        json_object_set_new(draft->groups, name,
                            json_pack("{so so}", "view", json_string_nocheck(view), "tags",
                                      json_string_nocheck(tags)));
    }
    draft_set(draft, block->tags, "client-group", draft_format(draft, "%s,%s", name, block->text));
    if (block->view)
        block->view->became = "client-group";
}

/* In Unbound a netblock does not inherit the tags of a wider one, so one without any needs a group
 * too if it lies within one that has some. */
static void add_groups(struct draft *draft, const struct netblocks *all)
{
    struct prefix_entry *grouped = calloc(json_object_size(all->by_text), sizeof *grouped);
    size_t count = 0;
    for (const struct netblock *block = all->first; grouped && block; block = block->next)
        if (block->tags || block->view)
            grouped[count++] = (struct prefix_entry){block->prefix, 1};
    struct prefix_table table = {0};
    if (!grouped || !prefix_table_init(&table, grouped, count))
        exit_for_lack_of_memory();
    json_t *names = json_object();
    for (const struct netblock *block = all->first; block; block = block->next)
        if (block->tags || block->view ||
            (may_ask(block) && prefix_table_find(&table, &block->prefix.ip)))
            add_member(draft, names, block);
    json_decref(names);
    prefix_table_free(&table);
    free(grouped);
}

void convert_access(struct draft *draft)
{
    static const char keys[] = "access-control access-control-tag access-control-view";
    if (!draft_next(draft, NULL, NULL, keys))
        return;
    struct netblocks all = {.end = &all.first, .by_text = json_object()};
    /* Unbound always starts from these, but `allow` replaces sigward's default. */
    find_netblock(draft, &all, "127.0.0.0/8");
    find_netblock(draft, &all, "::1");
    FOR_EACH_STATEMENT (statement, draft, NULL, keys)
        add_statement(draft, &all, statement);
    for (const struct netblock *block = all.first; block; block = block->next)
        add_access(draft, block);
    add_groups(draft, &all);
    FOR_EACH_STATEMENT (definition, draft, NULL, "define-tag")
        definition->became = "client-group";
    json_decref(all.by_text);
}

static bool share_a_word(struct draft *draft, const char *some, const char *others)
{
    while (*some) {
        int length = (int)strcspn(some, " \t");
        if (words_have(others, draft_format(draft, "%.*s", length, some)))
            return true;
        some += length + (some[length] != '\0');
    }
    return false;
}

const char *access_audience(struct draft *draft, const char *view, const char *tags)
{
    const char *pair = draft_format(draft, "%s\n%s", view, tags);
    if (draft_recall(draft->audiences, pair))
        return draft_recall(draft->audiences, pair);
    const char *options = "", *name;
    json_t *group;
    json_object_foreach (draft->groups, name, group) {
        if ((*view && strcmp(view, json_string_value(json_object_get(group, "view"))) == 0) ||
            share_a_word(draft, tags, json_string_value(json_object_get(group, "tags"))))
            options = draft_format(draft, "%s,group=%s", options, name);
    }
    draft_remember(draft->audiences, pair, options);
    return options;
}
