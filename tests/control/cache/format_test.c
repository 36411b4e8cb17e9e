#include <criterion/criterion.h>
#include <stdlib.h>

#include "control/cache/format.h"
#include "tests/control/cache/sample.h"
#include "validator/base/util.h"
#include "validator/response/message.h"

enum {
    SAMPLE_ANSWERS = 5,
    SAMPLE_LINKS = 6,
};

struct file {
    uint8_t bytes[1 << 14];
    size_t size;
};

struct census {
    bool opened;
    size_t answers, links, stale;
};

static struct file sample(void)
{
    struct file file;
    FILE *stream = fopen(SAMPLE, "r");
    cr_assert(stream);
    file.size = fread(file.bytes, 1, sizeof file.bytes, stream);
    cr_assert(feof(stream));
    fclose(stream);
    return file;
}

static void seal(struct file *file)
{
    size_t size = file->size - SNAPSHOT_CHECKSUM_SIZE;
    digest_sha256(&(struct bytes){file->bytes, size}, 1, file->bytes + size);
}

static uint64_t saved_at(const struct file *file)
{
    return load32(file->bytes + 16);
}

/* What the workers take for granted of an answer. */
static void check_answer(const struct answer_item *item, const struct snapshot_time *now)
{
    const struct cached_answer *cached = answer_item_value(item);
    CLEANUP(arena_free) struct arena arena = {0};
    uint8_t wire[DNS_MAX_MESSAGE];
    struct message message;
    size_t size = cached_answer_to_message(item, now->loop, wire);
    if (message_parse(&message, &arena, wire, size) != REASON_NONE ||
        cached->reason == REASON_NONE || reason_is_failure(cached->reason) ||
        cached->received > item->head.expires || item->head.expires > now->loop + MAX_TTL)
        cr_assert_fail("a loaded answer is unsound");
    int32_t signed_for = (int32_t)(cached->signed_until - now->validation);
    if (cached->reason == REASON_SECURE && item->head.expires > now->loop &&
        (int64_t)(item->head.expires - now->loop) * (int64_t)now->speed > signed_for)
        cr_assert_fail("a secure answer outlasts its signatures");
}

static void check_link(const struct link_item *item)
{
    const struct trust_link *trust = link_item_value(item);
    struct cursor keys = trust_link_keys(trust);
    size_t count = 0;
    for (struct trusted_key key; trust_link_next_key(&keys, &key);)
        count++;
    if (count != trust->key_count ||
        !name_within(cache_item_name(&item->head), trust_link_verdict(trust).zone))
        cr_assert_fail("a loaded link is unsound");
}

static struct census read_all(struct file *file, struct snapshot_time now)
{
    FILE *stream = fmemopen(file->bytes, file->size, "r");
    struct snapshot_reader reader;
    struct error error;
    struct census census = {.opened = snapshot_open(&reader, stream, &error)};
    for (struct snapshot_item item; census.opened && snapshot_next(&reader, &now, &item);) {
        ++*(item.link ? &census.links : &census.answers);
        census.stale += (item.link ? item.link->head : item.answer->head).expires <= now.loop;
        if (item.link)
            check_link(item.link);
        else
            check_answer(item.answer, &now);
        free(item.link);
        free(item.answer);
    }
    fclose(stream);
    return census;
}

static struct snapshot_time after(const struct file *file, uint64_t seconds)
{
    return (struct snapshot_time){saved_at(file) + seconds, 1, 1000000, 86400};
}

Test(snapshot, the_sample_ages)
{
    struct file file = sample();
    struct census census = read_all(&file, after(&file, 10));
    cr_assert(census.answers == SAMPLE_ANSWERS && census.links == SAMPLE_LINKS && !census.stale);
    census = read_all(&file, after(&file, 4000));
    cr_assert(census.stale == SAMPLE_ANSWERS && census.links == 0);
    census = read_all(&file, after(&file, 4000 + 86400));
    cr_assert(census.opened && census.answers == 0);
}

Test(snapshot, a_clock_that_has_just_booted_keeps_only_what_is_fresh)
{
    struct file file = sample();
    struct snapshot_time now = after(&file, 1000); /* only the denial has expired */
    now.loop = 5;
    struct census census = read_all(&file, now);
    cr_assert(census.answers == SAMPLE_ANSWERS - 1 && census.stale == 0);
}

Test(snapshot, a_fast_clock_reaches_the_end_of_the_signatures_sooner)
{
    struct file file = sample();
    struct snapshot_time now = after(&file, 10);
    now.speed = 100000;
    cr_assert_eq(read_all(&file, now).answers, SAMPLE_ANSWERS);
}

Test(snapshot, any_change_or_cut_is_refused)
{
    const struct file good = sample();
    for (size_t i = 1; i < good.size; i++) {
        struct file file = good;
        file.bytes[i - 1] ^= 1 << i % 8;
        bool opened = read_all(&file, after(&good, 10)).opened;
        file = good;
        file.size = i;
        if (opened || read_all(&file, after(&good, 10)).opened)
            cr_assert_fail("damage at %zu went unseen", i);
    }
}

Test(snapshot, mutations_under_a_right_checksum_give_only_sound_items)
{
    static const uint8_t awkward[] = {0, 1, 0x3f, 0x7f, 0x80, 0xc0, 0xff};
    const struct file good = sample();
    unsigned seed = 1;
    size_t whole = 0, partial = 0;
    for (int round = 0; round < 10000; round++) {
        struct file file = good;
        for (int changes = 1 + rand_r(&seed) % 6; changes > 0; changes--) {
            size_t at = (size_t)rand_r(&seed) % file.size;
            int choice = rand_r(&seed);
            file.bytes[at] = choice % 2 ? awkward[choice / 2 % COUNT_OF(awkward)] : choice >> 8;
        }
        if (round % 8 == 0)
            file.size -= (size_t)rand_r(&seed) % (file.size - SNAPSHOT_CHECKSUM_SIZE);
        seal(&file);
        struct census census = read_all(&file, after(&good, 10));
        ++*(census.answers + census.links == SAMPLE_ANSWERS + SAMPLE_LINKS ? &whole : &partial);
    }
    cr_assert(whole > 500 && partial > 500, "the mutations do not reach the items");
}
