/* The lines that describe the parts of an explanation, in the tree and in the graph alike. Each
 * function reads the JSON report and returns an array of lines. Any thread. */
#pragma once

#include <jansson.h>

/* The question, its verdict and who answered. */
json_t *text_of_question(const json_t *report);
/* A heading, and then the details. */
json_t *text_of_node(const json_t *report, const json_t *node);
/* Where it fails, what to do, and the notes. */
json_t *text_of_conclusion(const json_t *report);
