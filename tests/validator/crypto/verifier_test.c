#include <criterion/criterion.h>

#include "tests/support/messages.h"
#include "tests/validator/crypto/subjects.h"
#include "validator/base/util.h"
#include "validator/chain/entry_keys.h"
#include "validator/crypto/openssl.h"

static const struct vector {
    const char *zone, *key, *data, *ds;
} vectors[] = {
    {"rfc4035", "example DNSKEY", "xx.example A"},
    {"rfc5155", "example DNSKEY", "xx.example A"},
    {"rsasha256", "example.net DNSKEY", "www.example.net A"},
    {"rsasha512", "example.net DNSKEY", "www.example.net A"},
    {"p256", "example.net DNSKEY", "www.example.net A", "example.net DS"},
    {"p384", "example.net DNSKEY", "www.example.net A", "example.net DS"},
    {"ed25519", "example.com DNSKEY", "example.com MX", "example.com DS"},
    {"ed448", "example.com DNSKEY", "example.com MX", "example.com DS"},
    {"ds", "dskey.example.com DNSKEY", NULL, "dskey.example.com DS"},
};

static struct verify_job job_of(const struct vector *vector)
{
    use_vectors(vector->zone);
    const struct rdata *key = rrset(vector->key)->sorted[0];
    const struct rrset *data = rrset(vector->data);
    struct rrsig rrsig = rrsig_of(data->signatures.first);
    cr_assert_eq(dnskey_tag(key), rrsig.key_tag);
    uint8_t *bytes = arena_alloc(test_arena(), rrset_signed_size(data, rrsig.signer));
    return (struct verify_job){
        .algorithm = algorithm_find(rrsig.algorithm),
        .key = dnskey_of(key).material,
        .data = {bytes, rrset_signed_data(data, &rrsig, bytes)},
        .signature = rrsig.signature,
    };
}

static bool verifies(struct verifier *verifier, struct verify_job job)
{
    verifier_run(verifier, (struct verify_job *[]){&job}, 1);
    return job.valid;
}

static void expect_damage_to_fail(struct verifier *verifier, struct verify_job *job,
                                  struct bytes *part, const char *zone)
{
    uint8_t *bytes = (uint8_t *)part->data;
    for (size_t i = 0; i < part->size; i++) {
        bytes[i] ^= 1 << i % 8;
        cr_expect_not(verifies(verifier, *job), "%s, byte %zu", zone, i);
        bytes[i] ^= 1 << i % 8;
    }
    size_t size = part->size;
    for (part->size = 0; part->size < size; part->size += 7)
        cr_expect_not(verifies(verifier, *job), "%s, cut to %zu", zone, part->size);
    part->size = size;
}

Test(verifier, accepts_the_rfcs_signatures_and_no_damaged_ones)
{
    struct verifier *verifier = verifier_new(NULL);
    for (const struct vector *vector = vectors; vector->data; vector++) {
        struct verify_job job = job_of(vector);
        cr_expect(verifies(verifier, job), "%s", vector->zone);
        expect_damage_to_fail(verifier, &job, &job.data, vector->zone);
        expect_damage_to_fail(verifier, &job, &job.signature, vector->zone);
        expect_damage_to_fail(verifier, &job, &job.key, vector->zone);
        cr_expect(verifies(verifier, job), "%s", vector->zone);
    }
    verifier_free(verifier);
}

Test(verifier, so_do_the_lanes)
{
    for (size_t s = 0; subject(s); s++) {
        struct verifier *verifier = verifier_new(subject(s));
        for (const struct vector *vector = vectors; vector->data; vector++) {
            struct verify_job good = job_of(vector), bad = good;
            bad.data.size--;
            verifier_run(verifier, (struct verify_job *[]){&good, &bad}, 2);
            cr_expect(good.valid && !bad.valid, "%s, %s", subject(s)->name, vector->zone);
        }
        verifier_free(verifier);
    }
}

Test(verifier, the_rfcs_ds_digests_match)
{
    for (const struct vector *vector = vectors; vector < vectors + COUNT_OF(vectors); vector++) {
        if (!vector->ds)
            continue;
        use_vectors(vector->zone);
        const struct rrset *keys = rrset(vector->key);
        for (const struct rdata *ds = rrset(vector->ds)->records.first; ds; ds = ds->next) {
            cr_expect_eq(ds_of(ds).key_tag, dnskey_tag(keys->sorted[0]));
            cr_expect(ds_matches_key(ds_of(ds), keys->owner, keys->sorted[0]));
            cr_expect_not(ds_matches_key(ds_of(ds), name("other"), keys->sorted[0]));
        }
    }
}

static bool takes_rsa_key(size_t exponent_size, uint8_t exponent_fill, size_t modulus_size)
{
    uint8_t material[1024] = {(uint8_t)exponent_size};
    memset(material + 1, exponent_fill, exponent_size);
    memset(material + 1 + exponent_size, 0xff, modulus_size);
    struct openssl_key *key = openssl_key_new(
        algorithm_find(8), (struct bytes){material, 1 + exponent_size + modulus_size});
    bool taken = key != NULL;
    openssl_key_free(key);
    return taken;
}

Test(verifier, rsa_keys_have_bounds)
{
    cr_expect(takes_rsa_key(1, 3, 64));
    cr_expect(takes_rsa_key(8, 0xff, 512));
    cr_expect_not(takes_rsa_key(1, 3, 63));
    cr_expect_not(takes_rsa_key(1, 3, 513));
    cr_expect_not(takes_rsa_key(1, 1, 128));
    cr_expect_not(takes_rsa_key(9, 1, 128));
}
