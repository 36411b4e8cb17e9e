#include "dataplane/rewrite/progress.h"

#include <stdlib.h>

enum {
    MAX_DETOUR_BYTES = 32 << 20, /* on one worker */
};

void detours_init(struct detour_list *list)
{
    *list = (struct detour_list){0};
    TAILQ_INIT(&list->fresh);
    TAILQ_INIT(&list->asked);
}

void detours_close(struct detour_list *list)
{
    TAILQ_CONCAT(&list->asked, &list->fresh, place);
    for (struct detour *detour = TAILQ_FIRST(&list->asked), *next; detour; detour = next) {
        next = TAILQ_NEXT(detour, place);
        free(detour);
    }
    free(list->resumed);
}

static struct bytes bytes_of_answer(struct reply reply)
{
    if (!reply_has_answer(reply))
        return (struct bytes){0};
    const uint8_t *start = (const uint8_t *)reply.answer;
    struct bytes text = cached_answer_text(reply.answer);
    return (struct bytes){start, (size_t)(text.data + text.size - start)};
}

static uint8_t *keep(uint8_t **at, const uint8_t *data, size_t size)
{
    if (size == 0)
        return NULL;
    *at = mempcpy(*at, data, size);
    return *at - size;
}

/* Its fields that other workers may write are left out. */
static const struct cached_answer *keep_answer(uint8_t **at, const struct cached_answer *cached,
                                               size_t size)
{
    struct cached_answer *copy = (struct cached_answer *)*at;
    *copy = (struct cached_answer){
        .received = cached->received,
        .signed_until = cached->signed_until,
        .reason = cached->reason,
        .rcode = cached->rcode,
        .text_size = cached->text_size,
        .has_data = cached->has_data,
        .nxname = cached->nxname,
        .has_alias = cached->has_alias,
        .has_several_addresses = cached->has_several_addresses,
    };
    memcpy(copy->part_end, cached->part_end, sizeof copy->part_end);
    memcpy(copy->records_end, cached->records_end, sizeof copy->records_end);
    memcpy(copy->ttl_offsets, cached->ttl_offsets,
           size - offsetof(struct cached_answer, ttl_offsets));
    *at += size;
    return copy;
}

bool detours_add(struct detour_list *list, const struct request *request, uint16_t type,
                 uint64_t since, const struct rewrite_progress *progress)
{
    struct bytes answer = bytes_of_answer(progress->as_came);
    size_t size = sizeof(struct detour) + sizeof(struct cached_answer) + answer.size +
                  progress->source.size + progress->text.size + progress->soa.size +
                  progress->draft.size;
    struct detour *detour = list->bytes + size <= MAX_DETOUR_BYTES ? malloc(size) : NULL;
    if (!detour)
        return false;
    *detour = (struct detour){
        .request = *request, .type = type, .since = since, .size = size, .progress = *progress};
    detour->request.detour = detour;
    struct rewrite_progress *kept = &detour->progress;
    uint8_t *at = detour->kept;
    if (answer.size > 0)
        kept->as_came.answer = keep_answer(&at, progress->as_came.answer, answer.size);
    kept->source.wire = keep(&at, progress->source.wire, progress->source.size);
    kept->text.data = keep(&at, progress->text.data, progress->text.size);
    kept->soa.data = keep(&at, progress->soa.data, progress->soa.size);
    kept->draft.records = keep(&at, progress->draft.records, progress->draft.size);
    list->bytes += size;
    TAILQ_INSERT_TAIL(&list->fresh, detour, place);
    return true;
}

const struct detour *detours_next(struct detour_list *list)
{
    struct detour *detour = TAILQ_FIRST(&list->fresh);
    if (detour) {
        TAILQ_REMOVE(&list->fresh, detour, place);
        TAILQ_INSERT_TAIL(&list->asked, detour, place);
    }
    return detour;
}

void detours_resume(struct detour_list *list, struct detour *detour,
                    struct rewrite_progress *progress)
{
    TAILQ_REMOVE(&list->asked, detour, place);
    list->bytes -= detour->size;
    free(list->resumed);
    list->resumed = detour;
    uint8_t *records = progress->draft.records;
    *progress = detour->progress;
    if (progress->draft.size > 0)
        memcpy(records, progress->draft.records, progress->draft.size);
    progress->draft.records = records;
}
