#include <criterion/criterion.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

#include "tests/validator/crypto/subjects.h"
#include "validator/crypto/p256/hot_keys.h"

enum {
    KEYS = 3,
    THREADS = 3,
    TABLES_IN_THE_RACE = 12,
};

static struct table_store *store;
/* Not on the curve, which does not matter while nothing is verified. */
static const struct p256_pair keys[KEYS] = {
    {{1, 0, 0, 0, 2}}, {{3, 0, 0, 0, 4}}, {{5, 0, 0, 0, 6}}};

static void begin(void)
{
    store = table_store_new(2);
}

static void end(void)
{
    table_store_free(store);
}

TestSuite(table_store, .init = begin, .fini = end);

static bool put(size_t place, const struct p256_pair *key)
{
    return table_store_begin(store, place, table_store_tag(store, place), key);
}

static void finish(void)
{
    while (table_store_build(store))
        continue;
}

static bool has_table(const struct p256_pair *key)
{
    struct table_loan loan = table_store_borrow(store, key);
    table_store_return(store, loan);
    return loan.table != NULL;
}

Test(table_store, a_table_is_found_only_by_the_whole_key)
{
    cr_assert(put(0, &keys[0]));
    finish();
    cr_assert(has_table(&keys[0]));
    for (size_t i = 0; i < 2 * (size_t)P256_WORDS; i++) {
        struct p256_pair other = keys[0];
        other.words[i] ^= 1ULL << 40;
        cr_expect_not(has_table(&other));
    }
}

Test(table_store, one_table_is_built_at_a_time_and_one_for_a_key)
{
    cr_assert(put(0, &keys[0]));
    cr_expect_not(put(1, &keys[1]));
    finish();
    cr_expect_not(put(1, &keys[0]));
    cr_expect_not(table_store_begin(store, 0, 0, &keys[1]), "the place is no longer empty");
    cr_expect(put(1, &keys[1]));
}

Test(table_store, a_table_is_not_replaced_on_loan_and_then_serves_neither_key_until_rebuilt)
{
    cr_assert(put(0, &keys[0]));
    finish();
    struct table_loan loan = table_store_borrow(store, &keys[0]);
    cr_expect_not(put(0, &keys[1]));
    table_store_return(store, loan);
    cr_assert(put(0, &keys[1]));
    cr_expect(!has_table(&keys[0]) && !has_table(&keys[1]));
    finish();
    cr_expect(!has_table(&keys[0]) && has_table(&keys[1]));
}

static struct p256_table *models[KEYS];
static atomic_size_t begun, wrong;

/* A table on loan is never replaced, so threads that only borrowed again could keep each other from
 * it for as long as their loans overlap. Each therefore waits for the next table, holding no loan.
 */
static void replace(size_t place, const struct p256_pair *key, size_t begun_before)
{
    while (begun == begun_before) {
        if (put(place, key))
            begun++;
        else
            sched_yield();
    }
}

static void *race(void *first)
{
    size_t size = p256_table_index(models[0], P256_TABLE_ROWS, 0) * sizeof(struct p256_pair);
    for (size_t i = *(size_t *)first; begun < TABLES_IN_THE_RACE; i++) {
        size_t begun_before = begun;
        struct table_loan loan = table_store_borrow(store, &keys[i % KEYS]);
        if (loan.table)
            wrong += memcmp(loan.table->entries, models[i % KEYS]->entries, size) != 0;
        table_store_return(store, loan);
        if (loan.table)
            replace(loan.place, &keys[(i + 1) % KEYS], begun_before);
        table_store_build(store);
    }
    return NULL;
}

Test(table_store, threads_that_replace_tables_never_borrow_a_wrong_one)
{
    for (size_t i = 0; i < KEYS; i++) {
        models[i] = p256_table_new(P256_TABLE_BITS);
        for (size_t row = 0; row < P256_TABLE_ROWS; row++)
            p256_table_build_row(models[i], &keys[i], row);
    }
    cr_assert(put(0, &keys[0]));
    pthread_t threads[THREADS];
    size_t firsts[THREADS] = {0, 1, 2};
    for (size_t i = 0; i < THREADS; i++)
        cr_assert_eq(pthread_create(&threads[i], NULL, race, &firsts[i]), 0);
    for (size_t i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    cr_expect_eq(wrong, 0);
    for (size_t i = 0; i < KEYS; i++)
        free(models[i]);
}

Test(table_store, a_verifier_uses_the_table_that_another_built)
{
    struct verifier *first = verifier_new(&backend_scalar), *second = verifier_new(&backend_scalar);
    struct signer *signer = signer_new_p256();
    struct sample sample;
    sample_start(&sample, 13);
    signer_sign(signer, &sample);
    for (size_t i = 0; i < HOT_KEY_USES + P256_TABLE_ROWS; i++) {
        verifier_forget(first);
        verifier_run(first, (struct verify_job *[]){&sample.job}, 1);
    }
    verifier_free(first);
    verifier_run(second, (struct verify_job *[]){&sample.job}, 1);
    cr_expect(sample.job.valid && verifier_totals(second).by_table == 1);
    verifier_free(second);
    signer_free(signer);
}
