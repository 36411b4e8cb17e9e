/* The whole engine, against a zone owner who means harm; see program.h.
 *
 * The cost of a program's dearest query is fed back, so that libFuzzer keeps what raises it. With
 * SIGWARD_FUZZ_DEAREST=FILE in the environment, most mutations start from the dearest program so
 * far, which is kept in that file. */
#include <inttypes.h>
#include <stdio.h>

#include "tests/fuzz/engine/program.h"
#include "tests/fuzz/fuzz.h"
#include "validator/base/util.h"

enum {
    LEVEL_BITS = 2, /* each doubling of a figure has so many bits' worth of levels */
    LEVELS = 64 << LEVEL_BITS,
};

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed);
size_t LLVMFuzzerCustomCrossOver(const uint8_t *first, size_t first_size, const uint8_t *second,
                                 size_t second_size, uint8_t *out, size_t max_size, unsigned seed);

__attribute__((used, section("__libfuzzer_extra_counters"))) static uint8_t levels[2][LEVELS];

static struct {
    uint8_t program[PROGRAM_MAX_SIZE];
    size_t size;
    uint64_t cost;
} dearest;

static size_t level_of(uint64_t figure)
{
    figure |= 1 << LEVEL_BITS;
    unsigned shift = 63 - LEVEL_BITS - (unsigned)__builtin_clzll(figure);
    return (shift << LEVEL_BITS) + (figure >> shift) - (1 << LEVEL_BITS);
}

/* An equal one is taken too, so that the search can drift. */
static void keep_if_dearest(const uint8_t *data, size_t size, uint64_t cost)
{
    const char *path = getenv("SIGWARD_FUZZ_DEAREST");
    if (!path || cost < dearest.cost || (cost == dearest.cost && size > dearest.size))
        return;
    if (level_of(cost) > level_of(dearest.cost))
        fprintf(stderr, "engine: the dearest query costs %" PRIu64 "\n", cost);
    memcpy(dearest.program, data, size);
    dearest.size = size;
    dearest.cost = cost;
    FILE *file = fopen(path, "wb");
    REQUIRE(file && fwrite(data, 1, size, file) == size && fclose(file) == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct program_report report;
    size = MIN(size, (size_t)PROGRAM_MAX_SIZE);
    program_run(data, size, &report);
    struct spending most = {0};
    for (size_t i = 0; i < report.count; i++) {
        most.cost = MAX(most.cost, report.queries[i].spent.cost);
        most.signature_checks =
            MAX(most.signature_checks, report.queries[i].spent.signature_checks);
    }
    levels[0][level_of(most.cost)] = 1;
    levels[1][level_of(most.signature_checks)] = 1;
    keep_if_dearest(data, size, most.cost);
    return 0;
}

static size_t below(unsigned *seed, size_t limit)
{
    return (size_t)rand_r(seed) % limit;
}

static uint8_t any_octet(unsigned *seed)
{
    return (uint8_t)below(seed, UINT8_MAX + 1);
}

typedef uint8_t instruction[INSTRUCTION_SIZE];

/* A new instruction often borrows operands from the others. So a program keeps coming back to a few
 * names and types, which then meet in the caches. */
static void insert(unsigned *seed, instruction *program, size_t count, size_t at)
{
    instruction fresh;
    size_t borrowing = count > 1 ? below(seed, 4) : 0;
    const uint8_t *model = program[count - 1 - below(seed, MAX(count - 1, (size_t)1))];
    for (size_t i = 0; i < sizeof fresh; i++)
        fresh[i] = below(seed, 4) < borrowing ? model[i] : any_octet(seed);
    memmove(program + at + 1, program + at, (count - at) * sizeof *program);
    memcpy(program[at], fresh, sizeof fresh);
}

/* The program is not empty. Returns how many instructions it has now. */
static size_t mutate(unsigned *seed, instruction *program, size_t count, size_t room)
{
    size_t at = 1 + below(seed, count);
    size_t choice = below(seed, 8);
    if (choice < 4 && count < room) {
        insert(seed, program, count, at);
        return count + 1;
    }
    if (choice == 4 && at < count) {
        memmove(program + at, program + at + 1, (count - at - 1) * sizeof *program);
        return count - 1;
    }
    program[at - 1][below(seed, sizeof *program)] = any_octet(seed);
    return count;
}

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed)
{
    size_t room = MIN(max_size, (size_t)PROGRAM_MAX_SIZE) / INSTRUCTION_SIZE;
    if (room == 0)
        return size;
    if (dearest.size > 0 && dearest.size <= max_size && below(&seed, 4) > 0)
        memcpy(data, dearest.program, size = dearest.size);
    size_t count = MIN(size / INSTRUCTION_SIZE, room);
    size_t mutations = (size_t)1 << below(&seed, 5);
    if (count == 0 || below(&seed, 16) == 0) {
        for (size_t i = 0; i < INSTRUCTION_SIZE; i++)
            data[i] = any_octet(&seed);
        count = 1;
        mutations = below(&seed, room);
    }
    for (; mutations > 0; mutations--)
        count = mutate(&seed, (instruction *)data, count, room);
    return count * INSTRUCTION_SIZE;
}

/* The start of one program, and the end of another. */
size_t LLVMFuzzerCustomCrossOver(const uint8_t *first, size_t first_size, const uint8_t *second,
                                 size_t second_size, uint8_t *out, size_t max_size, unsigned seed)
{
    max_size = MIN(max_size, (size_t)PROGRAM_MAX_SIZE);
    size_t head = below(&seed, MIN(first_size, max_size) / INSTRUCTION_SIZE + 1) * INSTRUCTION_SIZE;
    size_t skipped = below(&seed, second_size / INSTRUCTION_SIZE + 1) * INSTRUCTION_SIZE;
    size_t tail = MIN(second_size - skipped, max_size - head);
    memcpy(mempcpy(out, first, head), second + skipped, tail);
    return head + tail;
}
