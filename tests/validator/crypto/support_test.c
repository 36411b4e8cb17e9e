#include <criterion/criterion.h>

#include "validator/base/util.h"
#include "validator/chain/trust_policy.h"
#include "validator/crypto/support.h"

/* This also fails for an algorithm that is added without a known answer. */
Test(support, a_whole_openssl_lacks_nothing)
{
    struct crypto_support support = crypto_support_probe();
    for (size_t i = 0; i < COUNT_OF(support.lacks_algorithm); i++)
        cr_expect_not(support.lacks_algorithm[i], "algorithm %zu", i);
    for (size_t i = 0; i < COUNT_OF(support.lacks_digest); i++)
        cr_expect_not(support.lacks_digest[i], "digest %zu", i);
}

Test(support, a_ds_with_a_missing_digest_is_unsupported)
{
    struct trust_policy lacking = {.digest_disabled[DIGEST_SHA384] = true}, copy;
    cr_assert(trust_policy_copy(&copy, &lacking));
    cr_expect(trust_policy_supports_ds(&copy, (struct ds){.algorithm = 13, .digest_type = 2}));
    cr_expect_not(trust_policy_supports_ds(&copy, (struct ds){.algorithm = 13, .digest_type = 4}));
    cr_expect_not(trust_policy_same_rules(&copy, &(struct trust_policy){0}));
}
