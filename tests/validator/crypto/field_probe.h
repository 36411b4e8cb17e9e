/* Lets a test reach the field arithmetic of each kind of lanes with limbs of its own choosing. */
#pragma once

#include <stdint.h>

enum probe_result {
    PROBE_PRODUCT,
    PROBE_SQUARE,
    PROBE_SUM,
    PROBE_DIFFERENCE,
    PROBE_LARGEST,  /* 8a + 8b */
    PROBE_SMALLEST, /* -8a - 8b */
    PROBE_THRICE,   /* a - 3b */
    PROBE_REPACKED, /* a, made canonical */
    PROBE_RESULTS,
};

struct probe {
    uint64_t a[5], b[5], results[PROBE_RESULTS][5];
};

/* Works on one probe for each lane. */
typedef void field_prober(struct probe probes[]);

field_prober field_probe_scalar, field_probe_portable, field_probe_ifma;
