#include "tests/validator/crypto/field_probe.h"

#include "validator/crypto/arithmetic/field.h"

void LANES_NAME(field_probe)(struct probe probes[])
{
    struct element a = {0}, b = {0};
    for (int lane = 0; lane < LANE_COUNT; lane++) {
        for (int i = 0; i < FIELD_LIMBS; i++) {
            LANE(a.limbs[i], lane) = probes[lane].a[i];
            LANE(b.limbs[i], lane) = probes[lane].b[i];
        }
    }
    lanes words[FIELD_WORDS];
    field_pack(words, a);
    struct element results[PROBE_RESULTS] = {
        [PROBE_PRODUCT] = field_multiply(a, b),
        [PROBE_SQUARE] = field_square(a),
        [PROBE_SUM] = field_add(a, b),
        [PROBE_DIFFERENCE] = field_subtract(a, b),
        [PROBE_LARGEST] = field_combine(8, a, 8, b),
        [PROBE_SMALLEST] = field_combine(-8, a, -8, b),
        [PROBE_THRICE] = field_subtract_thrice(a, b, b),
        [PROBE_REPACKED] = field_unpack(words),
    };
    for (int lane = 0; lane < LANE_COUNT; lane++)
        for (int result = 0; result < PROBE_RESULTS; result++)
            for (int i = 0; i < FIELD_LIMBS; i++)
                probes[lane].results[result][i] = LANE(results[result].limbs[i], lane);
}
