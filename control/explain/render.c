#include "control/explain/render.h"

#include <stdlib.h>
#include <string.h>

#include "control/explain/text.h"
#include "control/json/to_text.h"

/* The links, and then the steps. A node is known by its place here. */
static json_t *all_nodes(const json_t *report)
{
    json_t *nodes = json_array();
    json_array_extend(nodes, json_object_get(report, "links"));
    json_array_extend(nodes, json_object_get(report, "hops"));
    return nodes;
}

enum {
    QUESTION = -1, /* the place of the tree's root */
};

/* A link hangs from its parent zone, and a step from the link that decided it. Either comes
 * earlier, so there is no cycle. */
static long place_above(const json_t *nodes, size_t place)
{
    const json_t *node = json_array_get(nodes, place);
    const char *above = number_at(node, "hop") ? text_at(json_object_get(node, "verdict"), "zone")
                                               : text_at(node, "parent");
    for (size_t i = 0; i < place && !number_at(json_array_get(nodes, i), "hop"); i++)
        if (strcmp(text_at(json_array_get(nodes, i), "name"), above) == 0)
            return (long)i;
    return QUESTION;
}

struct tree {
    const json_t *report, *nodes;
    json_t *lines;
};

/* The count of nodes, if there is no other. */
static size_t next_child(const struct tree *tree, long parent, size_t from)
{
    while (from < json_array_size(tree->nodes) && place_above(tree->nodes, from) != parent)
        from++;
    return from;
}

/* It recurses once for each link, so at most MAX_LINKS deep. */
static void draw(const struct tree *tree, long place, const char *lead, const char *indent)
{
    size_t count = json_array_size(tree->nodes);
    size_t child = next_child(tree, place, (size_t)(place + 1));
    json_auto_t *text =
        place == QUESTION ? text_of_question(tree->report)
                          : text_of_node(tree->report, json_array_get(tree->nodes, (size_t)place));
    size_t i;
    const json_t *line;
    json_array_foreach (text, i, line)
        add_line(tree->lines, "%s%s%s", i == 0 ? lead : indent,
                 i == 0          ? ""
                 : child < count ? "| "
                                 : "  ",
                 json_string_value(line));
    for (size_t next; child < count; child = next) {
        next = next_child(tree, place, child + 1);
        json_auto_t *branch = json_sprintf("%s%s", indent, next < count ? "+- " : "`- ");
        json_auto_t *below = json_sprintf("%s%s", indent, next < count ? "|  " : "   ");
        if (branch && below)
            draw(tree, (long)child, json_string_value(branch), json_string_value(below));
    }
}

json_t *render_tree(const json_t *report)
{
    json_auto_t *nodes = all_nodes(report);
    json_auto_t *conclusion = text_of_conclusion(report);
    struct tree tree = {report, nodes, json_array()};
    draw(&tree, QUESTION, "", "");
    if (json_array_size(conclusion) > 0)
        json_array_append_new(tree.lines, json_string(""));
    json_array_extend(tree.lines, conclusion);
    return tree.lines;
}

/* In a label, Graphviz reads both backslash escapes and HTML entities. The line is printable
 * ASCII. Each is a string of its own, since older scanners take no string over 16 KB. */
static void add_label_line(json_t *lines, const char *line)
{
    char *escaped = malloc(strlen(line) * strlen("&amp;") + 1);
    if (!escaped)
        return;
    char *at = escaped;
    for (; *line; line++) {
        if (*line == '"' || *line == '\\')
            *at++ = '\\';
        *at++ = *line;
        if (*line == '&')
            at = stpcpy(at, "amp;");
    }
    *at = '\0';
    add_line(lines, "    + \"%s\\l\"", escaped);
    free(escaped);
}

static const char *colour_of(const json_t *node)
{
    const char *security = text_at(json_object_get(node, "verdict"), "security");
    return strcmp(security, "secure") == 0          ? "darkgreen"
           : strcmp(security, "bogus") == 0         ? "red"
           : strcmp(security, "indeterminate") == 0 ? "darkorange"
                                                    : "gray40";
}

/* Takes the text over. */
static void add_box(json_t *lines, long place, const char *colour, json_t *text)
{
    add_line(lines, "  n%ld [color=%s, label=\"\"", place - QUESTION, colour);
    size_t i;
    const json_t *line;
    json_array_foreach (text, i, line)
        add_label_line(lines, json_string_value(line));
    add_line(lines, "  ];");
    json_decref(text);
}

json_t *render_dot(const json_t *report)
{
    json_auto_t *nodes = all_nodes(report);
    json_auto_t *conclusion = text_of_conclusion(report);
    json_t *lines = json_array();
    json_t *summary = text_of_question(report);
    json_array_extend(summary, conclusion);
    add_line(lines, "digraph trust {");
    add_line(lines, "  node [shape=box, fontname=monospace, fontsize=10, penwidth=2];");
    add_box(lines, QUESTION, colour_of(report), summary);
    size_t i;
    const json_t *node;
    json_array_foreach (nodes, i, node) {
        add_box(lines, (long)i, colour_of(node), text_of_node(report, node));
        add_line(lines, "  n%ld -> n%ld;", place_above(nodes, i) - QUESTION, (long)i - QUESTION);
        if (number_at(node, "hop") > 1 &&
            strcmp(text_at(json_array_get(nodes, i - 1), "kind"), "alias") == 0)
            add_line(lines, "  n%zu -> n%zu [style=dashed];", i, i + 1);
    }
    add_line(lines, "}");
    return lines;
}
