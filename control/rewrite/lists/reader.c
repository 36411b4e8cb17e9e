#include "control/rewrite/lists/reader.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sys/stat.h>
#include <unistd.h>

#include "control/rewrite/lists/gunzip.h"
#include "control/rewrite/lists/lines.h"
#include "control/rewrite/lists/parser.h"
#include "control/rewrite/lists/utf8.h"

struct list_reader {
    struct name_buf origin;
    struct collector collector;
    uint64_t received, unpacked;
    bool failed;

    /* In the order that the bytes pass them. */
    struct gunzip gunzip;
    struct utf8_stage utf8;
    struct line_splitter lines;
    struct parser parser;
};

static bool allows_bytes(struct collector *collector, uint64_t bytes)
{
    uint64_t limit = collector->options.max_bytes;
    if (limit && bytes > limit)
        return fail(&collector->error, "it is larger than the limit of %" PRIu64 " bytes", limit);
    return collector_goes_on(collector);
}

static bool take_unpacked(void *context, const char *bytes, size_t size)
{
    struct list_reader *reader = context;
    reader->unpacked += size;
    return allows_bytes(&reader->collector, reader->unpacked) &&
           utf8_feed(&reader->utf8, bytes, size);
}

static bool take_text(void *splitter, const char *bytes, size_t size)
{
    return lines_feed(splitter, bytes, size);
}

static bool take_line(void *parser, const struct line *line)
{
    return parser_line(parser, line);
}

struct list_reader *list_reader_new(const struct list_options *options)
{
    struct list_reader *reader = calloc(1, sizeof *reader);
    if (!reader)
        return NULL;
    reader->collector.options = *options;
    reader->collector.options.origin =
        name_store(&reader->origin, options->origin.wire ? options->origin : NAME_ROOT);
    reader->gunzip.error = reader->utf8.error = &reader->collector.error;
    reader->gunzip.next = (struct next_stage){take_unpacked, reader};
    reader->utf8.next = (struct next_stage){take_text, &reader->lines};
    reader->lines.take = take_line;
    reader->lines.context = &reader->parser;
    parser_init(&reader->parser, &reader->collector);
    return reader;
}

void list_reader_free(struct list_reader *reader)
{
    if (!reader)
        return;
    gunzip_free(&reader->gunzip);
    utf8_free(&reader->utf8);
    parser_free(&reader->parser);
    free(reader);
}

static bool outcome(const struct list_reader *reader, struct error *error)
{
    if (reader->failed)
        *error = reader->collector.error;
    return !reader->failed;
}

bool list_reader_feed(struct list_reader *reader, const void *bytes, size_t size,
                      struct error *error)
{
    for (size_t done = 0; done < size && !reader->failed; done += STAGE_PIECE) {
        size_t piece = MIN(size - done, STAGE_PIECE);
        reader->received += piece;
        reader->failed = !allows_bytes(&reader->collector, reader->received) ||
                         !gunzip_feed(&reader->gunzip, (const char *)bytes + done, piece);
    }
    return outcome(reader, error);
}

bool list_reader_finish(struct list_reader *reader, struct list_report *report, struct error *error)
{
    reader->failed = reader->failed || !gunzip_finish(&reader->gunzip) ||
                     !utf8_finish(&reader->utf8) || !lines_finish(&reader->lines) ||
                     !parser_finish(&reader->parser);
    *report = reader->collector.report;
    return outcome(reader, error);
}

static bool feed_file(struct list_reader *reader, int fd)
{
    struct error *error = &reader->collector.error, copy;
    struct stat status;
    if (fd < 0 || fstat(fd, &status) != 0)
        return fail(error, "cannot read it: %m");
    if (!S_ISREG(status.st_mode))
        return fail(error, "it is not a regular file");
    if (!allows_bytes(&reader->collector, (uint64_t)status.st_size))
        return false;
    char piece[STAGE_PIECE];
    for (ssize_t size; (size = read(fd, piece, sizeof piece)) != 0;) {
        if (size < 0 && errno != EINTR)
            return fail(error, "cannot read it: %m");
        if (size > 0 && !list_reader_feed(reader, piece, (size_t)size, &copy))
            return false;
    }
    return true;
}

bool list_read_file(const char *path, const struct list_options *options,
                    struct list_report *report, struct error *error)
{
    *report = (struct list_report){0};
    struct list_reader *reader = list_reader_new(options);
    if (!reader)
        return fail(error, "there is not enough memory to read it");
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK); /* or a FIFO would block */
    reader->failed = !feed_file(reader, fd);
    if (fd >= 0)
        close(fd);
    bool done = list_reader_finish(reader, report, error);
    list_reader_free(reader);
    return done;
}
