/* What a rewriter holds. One worker per rewriter. */
#pragma once

#include "dataplane/context/context.h"
#include "dataplane/rewrite/dns64.h"
#include "dataplane/rewrite/progress.h"
#include "dataplane/rules/rule_table.h"

struct rewriter {
    struct worker_context *context;
    /* The fresh answer that the caches have for this client, or NULL. */
    const struct cached_answer *(*find)(struct rewriter *rewriter, const struct request *request,
                                        struct question question);
    struct detour_list detours;
    uint64_t shuffle_state;
    /* What marks a cached answer that the rules in force do not touch. */
    uint32_t generation;
    bool has_client_rules;

    /* Of the query in hand. */
    const struct request *request;
    const struct rule_key *question_key; /* NULL if it has not been made */
    unsigned group;
    struct dns64_view dns64;
    struct rewrite_progress progress;
    struct rewritten result;
    struct rule_key key;
    struct unpacked_answer answer;
    uint8_t records[DRAFT_CAPACITY];
};
