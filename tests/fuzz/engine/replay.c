/* Runs inputs of the engine's fuzzer, and prints the CPU time of the dearest query in each. That
 * leaves out the zones' work, the kernel's, and the arithmetic of the signature checks. */
#include <inttypes.h>
#include <stdio.h>

#include "tests/fuzz/engine/program.h"
#include "validator/base/util.h"

enum {
    RUNS = 9, /* each query counts with its best time, as the others have noise in them */
};

static void replay(const char *path, const uint8_t *input, size_t size)
{
    static struct program_report best;
    static struct program_report next;
    program_run(input, size, &best);
    for (unsigned run = 1; run < RUNS; run++) {
        program_run(input, size, &next);
        for (size_t i = 0; i < MIN(best.count, next.count); i++)
            if (next.queries[i].spent.nanoseconds < best.queries[i].spent.nanoseconds)
                best.queries[i] = next.queries[i];
    }
    const struct lone_query *dearest = best.queries;
    for (size_t i = 0; i < best.count; i++)
        if (best.queries[i].spent.nanoseconds > dearest->spent.nanoseconds)
            dearest = &best.queries[i];
    if (best.count == 0)
        printf("%s: no query had the engine to itself\n", path);
    else
        printf("%s: %.3f ms, %" PRIu64 " signature checks, %" PRIu64
               " queries to the farm; type %u, %u labels\n",
               path, (double)dearest->spent.nanoseconds / 1e6, dearest->spent.signature_checks,
               dearest->spent.farm_queries, dearest->type, dearest->name.labels);
}

int main(int argc, char **argv)
{
    meter.timed = true;
    for (int i = 1; i < argc; i++) {
        uint8_t input[PROGRAM_MAX_SIZE];
        FILE *file = fopen(argv[i], "rb");
        if (!file) {
            perror(argv[i]);
            return 1;
        }
        size_t size = fread(input, 1, sizeof input, file);
        fclose(file);
        replay(argv[i], input, size);
    }
    return 0;
}
