#include "control/rewrite/edition.h"

#include <pthread.h>
#include <stdlib.h>

enum {
    SLOW_TO_FREE = 16 << 20, /* bytes */
};

struct edition *edition_new(struct rule_table *table, const struct provenance *provenance,
                            struct error *error)
{
    if (!table)
        return NULL;
    struct edition *edition = malloc(sizeof *edition);
    if (!edition) {
        rule_table_free(table);
        fail(error, "out of memory");
        return NULL;
    }
    *edition = (struct edition){table, *provenance, 1};
    return edition;
}

struct edition *edition_hold(struct edition *edition)
{
    if (edition)
        edition->holders++;
    return edition;
}

static void *free_table(void *table)
{
    rule_table_free(table);
    return NULL;
}

void edition_release(struct edition *edition)
{
    if (!edition || --edition->holders > 0)
        return;
    pthread_t thread;
    if (rule_table_bytes(edition->table) >= SLOW_TO_FREE &&
        pthread_create(&thread, NULL, free_table, edition->table) == 0)
        pthread_detach(thread);
    else
        rule_table_free(edition->table);
    free(edition);
}

uint64_t edition_rules(const struct edition *edition)
{
    if (!edition)
        return 0;
    struct rule_counts counts = rule_table_counts(edition->table);
    return edition->provenance.format == LIST_RPZ ? rule_counts_total(counts) : counts.distinct;
}

uint64_t edition_skipped(const struct edition *edition)
{
    uint64_t total = 0;
    for (size_t i = 0; edition && i < SKIP_COUNT; i++)
        total += edition->provenance.skipped[i];
    return total;
}

bool edition_follows(const struct edition *edition, const struct source_spec *spec)
{
    struct spec_digest digest = spec_digest(spec);
    return edition && memcmp(&edition->provenance.digest, &digest, sizeof digest) == 0;
}
