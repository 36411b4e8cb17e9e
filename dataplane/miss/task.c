#include "dataplane/miss/task.h"

#include <stdlib.h>

static struct task_list *bucket_of(struct task_table *table, const struct cache_key *key)
{
    return &table->buckets[(key->name_hash + key->question.type) % TASK_BUCKETS];
}

static bool task_is_for(const struct task *task, const struct cache_key *key, bool is_link)
{
    return task->is_link == is_link && task->key.question.type == key->question.type &&
           name_equal(task->key.question.name, key->question.name);
}

static bool is_for_answer(const struct task *task, const struct cache_key *key,
                          const struct inquiry *inquiry)
{
    return task_is_for(task, key, false) && !task->is_void &&
           task->inquiry.client.is_told == inquiry->client.is_told &&
           task->key.variant.size == key->variant.size &&
           (key->variant.size == 0 || bytes_equal(task->key.variant, key->variant));
}

bool task_serves(const struct task *task, const struct inquiry *inquiry)
{
    struct variant_buf buf;
    struct cache_key key = inquiry_key(inquiry, &buf);
    return is_for_answer(task, &key, inquiry);
}

struct task *task_find_answer(struct task_table *table, const struct inquiry *inquiry)
{
    struct variant_buf buf;
    struct cache_key key = inquiry_key(inquiry, &buf);
    struct task *task;
    LIST_FOREACH (task, bucket_of(table, &key), bucket)
        if (is_for_answer(task, &key, inquiry))
            break;
    return task;
}

struct task *task_find_link(struct task_table *table, const struct cache_key *key,
                            uint8_t parent_labels)
{
    struct task *task;
    LIST_FOREACH (task, bucket_of(table, key), bucket)
        if (task_is_for(task, key, true) && task->parent_labels == parent_labels)
            break;
    return task;
}

struct task *task_new(struct task_table *table, const struct cache_key *key, bool is_link,
                      struct validation *validation)
{
    struct task *task = validation ? calloc(1, sizeof *task) : NULL;
    if (!task) {
        validation_free(validation);
        return NULL;
    }
    task->table = table;
    task->key = *key;
    task->key.question.name = name_store(&task->name, key->question.name);
    if (key->variant.size > 0)
        task->key.variant.data = memcpy(task->variant.bytes, key->variant.data, key->variant.size);
    task->is_link = is_link;
    task->validation = validation;
    LIST_INSERT_HEAD(bucket_of(table, key), task, bucket);
    return task;
}

/* The view's variant is the start of the key's. */
void task_keep_inquiry(struct task *task, const struct inquiry *inquiry)
{
    task->inquiry = *inquiry;
    task->inquiry.view.question = task->key.question;
    task->inquiry.view.variant.data = task->variant.bytes;
}

void task_unlist(struct task *task)
{
    LIST_REMOVE(task, bucket);
}

void task_free(struct task *task)
{
    early_free(task->early);
    farm_cancel(&task->exchange);
    validation_free(task->validation);
    free(task->key_response);
    free(task->agent);
    free(task);
}
