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

struct task *task_find_answer(struct task_table *table, const struct cache_key *key)
{
    struct task *task;
    LIST_FOREACH (task, bucket_of(table, key), bucket)
        if (task_is_for(task, key, false))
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
    task->is_link = is_link;
    task->validation = validation;
    LIST_INSERT_HEAD(bucket_of(table, key), task, bucket);
    return task;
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
    free(task);
}
