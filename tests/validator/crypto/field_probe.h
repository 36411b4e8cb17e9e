/* Lets a test reach the field arithmetic of each kind of lanes with limbs of its own choosing. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum {
    PROBE_LIMBS = 9,
    PROBE_RESULTS = 10,
};

struct probe {
    uint64_t a[PROBE_LIMBS], b[PROBE_LIMBS];
    /* It should be the products over R plus the multiples over 2^shift, as the terms count them. */
    struct probe_result {
        struct probe_terms {
            int aa, ab, bb, a, b, shift;
        } terms;
        uint64_t limbs[PROBE_LIMBS];
    } results[PROBE_RESULTS];
    int result_count;
    bool equal;
};

/* Works on one probe for each lane. */
typedef void field_prober(struct probe probes[]);

field_prober field_probe_scalar, field_probe_portable, field_probe_portable_32;
field_prober field_probe_adx, field_probe_ifma, field_probe_avx512f, field_probe_avx2;
