/* The control plane ends the workers' grace periods, so it may neither stay in the cache for long
 * nor wait for the disk. It copies one slice of the table to memory, about 2 MB, and goes on with
 * its loop while a thread writes that out. */
#include <errno.h>
#include <openssl/evp.h>
#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/eventfd.h>

#include "control/cache/snapshot.h"
#include "control/files/state_file.h"
#include "validator/base/util.h"

enum {
    MAX_RESTARTS = 8, /* of one save, because of flushes */
};

/* While the thread runs, all this is its own. */
struct output {
    char *directory;
    struct state_file file;
    bool is_open, failed;
    EVP_MD_CTX *checksum;
    char *slice;
    size_t slice_size;
    bool is_last;
    uint64_t bytes;
    struct error error;
    int written; /* an eventfd */
};

struct saving {
    struct loop *loop;
    const struct workers *workers;
    struct call *call; /* or NULL */
    struct snapshot_header header;
    struct snapshot_time started;
    struct sweep sweep;
    bool past_links;
    uint64_t generation; /* of the caches, when it began */
    unsigned restarts;
    FILE *slice;
    size_t answers, links;
    struct watch written;
    pthread_t thread;
    bool is_writing;
    struct output output;
};

static struct saving *under_way;

static bool write_slice(struct output *output)
{
    struct error *error = &output->error;
    if (!output->is_open)
        output->is_open = state_file_begin(&output->file, output->directory, SNAPSHOT_FILE, error);
    if (!output->is_open)
        return false;
    FILE *stream = output->file.stream;
    uint8_t checksum[SNAPSHOT_CHECKSUM_SIZE];
    if (!EVP_DigestUpdate(output->checksum, output->slice, output->slice_size) ||
        (output->is_last && !EVP_DigestFinal(output->checksum, checksum, NULL)))
        return fail(error, "cannot compute a checksum; check OpenSSL's configuration");
    output->bytes += fwrite(output->slice, 1, output->slice_size, stream);
    if (output->is_last)
        output->bytes += fwrite(checksum, 1, sizeof checksum, stream);
    else if (!ferror(stream))
        return true;
    output->is_open = false;
    return state_file_commit(&output->file, error); /* which reports an error of the stream */
}

static void *run_writer(void *context)
{
    struct output *output = context;
    output->failed = !write_slice(output);
    eventfd_write(output->written, 1);
    return NULL;
}

static bool copy_answer(void *context, const struct answer_item *item)
{
    struct saving *saving = context;
    saving->answers += snapshot_write_answer(saving->slice, item, &saving->started);
    return false;
}

static bool copy_link(void *context, const struct link_item *item)
{
    struct saving *saving = context;
    saving->links += snapshot_write_link(saving->slice, item, &saving->started);
    return false;
}

/* The links, and then the answers. Returns whether it has been through them all. */
static bool sweep_on(struct saving *saving)
{
    const struct caches *caches = dataplane_caches(saving->workers->dataplane);
    struct reader *reader = dataplane_reader(saving->workers->dataplane);
    bool in_links = !saving->past_links;
    reader_online(reader);
    bool ended =
        in_links ? link_cache_sweep(caches->links, reader, &saving->sweep, copy_link, saving)
                 : answer_cache_sweep(caches->answers, reader, &saving->sweep, copy_answer, saving);
    reader_offline(reader);
    if (ended && in_links) {
        saving->sweep = (struct sweep){0};
        saving->past_links = true;
    }
    return ended && !in_links;
}

static bool copy_slice(struct saving *saving)
{
    struct output *output = &saving->output;
    free(output->slice);
    output->slice = NULL;
    saving->slice = open_memstream(&output->slice, &output->slice_size);
    if (!saving->slice)
        return false;
    if (output->bytes == 0)
        snapshot_write_header(saving->slice, &saving->header);
    output->is_last = sweep_on(saving);
    bool whole = !ferror(saving->slice);
    return fclose(saving->slice) == 0 && whole;
}

static bool start_slice(struct saving *saving)
{
    struct error *error = &saving->output.error;
    struct fingerprint in_force;
    if (!fingerprint_settings(saving->workers->settings, &in_force) || !copy_slice(saving))
        return fail(error, "memory is short; try again later");
    const char *difference = fingerprint_difference(&saving->header.fingerprint, &in_force);
    if (difference)
        return fail(error, "the %s changed during the save; try again", difference);
    errno = pthread_create(&saving->thread, NULL, run_writer, &saving->output);
    saving->is_writing = errno == 0;
    return saving->is_writing || fail(error, "cannot start a thread: %m; raise the limit on tasks");
}

static void join_writer(struct saving *saving)
{
    if (saving->is_writing)
        pthread_join(saving->thread, NULL);
    saving->is_writing = false;
}

static void saving_free(struct saving *saving)
{
    join_writer(saving);
    if (saving->output.is_open)
        state_file_abandon(&saving->output.file);
    loop_unwatch(saving->loop, &saving->written);
    EVP_MD_CTX_free(saving->output.checksum);
    free(saving->output.slice);
    free(saving->output.directory);
    free(saving);
    under_way = NULL;
}

static json_t *report_failure(const struct error *error)
{
    log_line("the cache was not saved: %s", error->text);
    return call_error("%s", error->text);
}

static json_t *report_success(const struct saving *saving)
{
    log_line("saved %zu answer(s) and %zu link(s) to %s", saving->answers, saving->links,
             saving->output.file.path);
    return json_pack("{sI sI sI}", "answers", (json_int_t)saving->answers, "links",
                     (json_int_t)saving->links, "bytes", (json_int_t)saving->output.bytes);
}

/* What has been written may hold what a flush has since removed. */
static bool restart_if_flushed(struct saving *saving)
{
    struct output *output = &saving->output;
    uint64_t generation = flush_generation(dataplane_caches(saving->workers->dataplane));
    if (generation == saving->generation)
        return true;
    if (saving->restarts++ == MAX_RESTARTS)
        return fail(&output->error,
                    "the cache was flushed again and again during the save; try again");
    if (output->is_open)
        state_file_abandon(&output->file);
    output->is_open = output->is_last = saving->past_links = false;
    output->bytes = saving->answers = saving->links = 0;
    saving->sweep = (struct sweep){0};
    saving->generation = generation;
    return EVP_DigestInit(output->checksum, EVP_sha256()) ||
           fail(&output->error, "cannot compute a checksum; check OpenSSL's configuration");
}

static void slice_written(struct watch *watch, uint32_t events)
{
    (void)events;
    struct saving *saving = CONTAINER_OF(watch, struct saving, written);
    if (eventfd_read(watch->fd, &(eventfd_t){0}) != 0)
        return;
    join_writer(saving);
    saving->output.failed = saving->output.failed || !restart_if_flushed(saving);
    bool saved = !saving->output.failed && saving->output.is_last;
    if (!saving->output.failed && !saved && start_slice(saving))
        return;
    json_t *reply = saved ? report_success(saving) : report_failure(&saving->output.error);
    if (saving->call)
        saving->call->reply(saving->call, reply);
    else
        json_decref(reply);
    saving_free(saving);
}

static bool prepare(struct saving *saving, const char *directory)
{
    const struct workers *workers = saving->workers;
    struct output *output = &saving->output;
    saving->started = snapshot_now(workers);
    saving->generation = flush_generation(dataplane_caches(workers->dataplane));
    saving->header.saved = saving->started.validation;
    output->written = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    saving->written = (struct watch){.fd = output->written, .ready = slice_written};
    output->directory = strdup(directory); /* a reload frees the other */
    output->checksum = EVP_MD_CTX_new();
    return (output->directory && output->checksum &&
            EVP_DigestInit(output->checksum, EVP_sha256()) &&
            fingerprint_settings(workers->settings, &saving->header.fingerprint) &&
            loop_watch(saving->loop, &saving->written, EPOLLIN)) ||
           fail(&output->error, "out of memory or file descriptors; raise the limits");
}

/* NULL if it has begun; otherwise the error. */
static json_t *begin(const struct snapshot_saver *saver, struct call *call)
{
    struct saving *saving = calloc(1, sizeof *saving);
    if (!saving)
        return report_failure(&(struct error){"memory is short; try again later"});
    saving->loop = saver->loop;
    saving->workers = saver->workers;
    saving->call = call;
    under_way = saving;
    if (prepare(saving, saver->directory) && start_slice(saving))
        return NULL;
    json_t *refusal = report_failure(&saving->output.error);
    saving_free(saving);
    return refusal;
}

/* The save goes on. */
static void client_left(void *context)
{
    struct saving *saving = context;
    saving->call = NULL;
}

static json_t *run_save(struct call *call)
{
    const struct snapshot_saver *saver = call->owner;
    if (!saver->directory)
        return call_error("there is nowhere to save the cache; start sigward with --state-dir");
    if (under_way)
        return call_error("the cache is being saved already; try again when that is done");
    json_t *refusal = begin(saver, call);
    call->abandoned = client_left;
    call->context = under_way;
    return refusal;
}

const struct command snapshot_commands[] = {
    {"cache save", "", "write the cache to --state-dir", 0, 0, run_save},
    {0},
};

void snapshot_save_and_wait(const struct snapshot_saver *saver)
{
    if (under_way)
        saving_free(under_way);
    json_decref(begin(saver, NULL));
    while (under_way) {
        poll(&(struct pollfd){under_way->written.fd, POLLIN}, 1, DATAPLANE_TICK / MILLISECOND);
        dataplane_tick(saver->workers->dataplane);
        slice_written(&under_way->written, EPOLLIN);
    }
}
