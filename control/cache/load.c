#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

#include "control/cache/snapshot.h"
#include "dataplane/cache/key_history.h"
#include "dataplane/cache/variant.h"

/* Where the cache is smaller than it was, stale answers leave the room to fresh ones. */
static bool deserves_room(const struct cache *cache, const struct cache_item *item, uint32_t now)
{
    if (item->expires > now)
        return true;
    struct cache_usage usage = cache_usage(cache);
    return usage.bytes < usage.capacity / 4 * 3;
}

static void insert_answer(const struct caches *caches, struct reader *reader,
                          struct answer_item *item, uint32_t now)
{
    struct cache_key key = variant_key(caches->answers.table, cache_item_question(&item->head),
                                       cache_item_variant(&item->head));
    struct variant variant;
    if (variant_read(key.variant, &variant) && variant.subnet.length > 0)
        scope_hints_add(caches->scope_hints, &key, variant.subnet.length);
    answer_cache_insert(caches->answers, reader, &key, item, now);
}

static void fill_cache(const struct workers *workers, struct snapshot_reader *snapshot)
{
    const struct caches *caches = dataplane_caches(workers->dataplane);
    struct reader *reader = dataplane_reader(workers->dataplane);
    struct snapshot_time now = snapshot_now(workers);
    reader_online(reader);
    for (struct snapshot_item item; snapshot_next(snapshot, &now, &item);) {
        key_history_note_gap(caches->key_history, now.loop);
        if (item.link) {
            struct cache_key key = caches_link_key(caches, cache_item_name(&item.link->head));
            link_cache_insert(caches->links, reader, &key, item.link, now.loop);
        } else if (deserves_room(caches->answers.table, &item.answer->head, now.loop)) {
            insert_answer(caches, reader, item.answer, now.loop);
        } else {
            free(item.answer);
        }
        /* No worker runs yet, so what was evicted is soon free. */
        reader_quiesce(reader);
        reclaimer_advance(caches->reclaimer);
    }
    reader_offline(reader);
}

static bool load(const struct workers *workers, FILE *stream, struct error *error)
{
    struct snapshot_reader snapshot;
    struct fingerprint in_force;
    if (!snapshot_open(&snapshot, stream, error))
        return false;
    if (!fingerprint_settings(workers->settings, &in_force))
        return fail(error, "memory is short");
    const char *difference = fingerprint_difference(&snapshot.header.fingerprint, &in_force);
    if (difference)
        return fail(error, "it was saved under other %s", difference);
    fill_cache(workers, &snapshot);
    return true;
}

void snapshot_load(const struct workers *workers, const char *directory)
{
    char path[PATH_MAX];
    struct error error;
    snprintf(path, sizeof path, "%s/" SNAPSHOT_FILE, directory);
    int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC); /* a FIFO must not hang the start */
    if (fd < 0 && errno == ENOENT)
        return;
    FILE *stream = fd >= 0 ? fdopen(fd, "r") : NULL;
    if (stream ? load(workers, stream, &error) : fail(&error, "it cannot be read: %m"))
        log_line("loaded %zu answer(s) and %zu link(s) from %s",
                 dataplane_status(workers->dataplane).answers.items,
                 dataplane_status(workers->dataplane).links.items, path);
    else
        log_line("dropped the cache snapshot %s, as %s; starting with an empty cache", path,
                 error.text);
    if (stream)
        fclose(stream);
    else if (fd >= 0)
        close(fd);
}
