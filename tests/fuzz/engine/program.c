#include "tests/fuzz/engine/program.h"

#include "dataplane/base/loop.h"
#include "tests/fuzz/engine/clients.h"
#include "tests/fuzz/engine/machine.h"
#include "tests/fuzz/engine/proxy.h"
#include "tests/fuzz/engine/world.h"
#include "tests/fuzz/fuzz.h"
#include "validator/base/util.h"

#define TURN_TIME 300              /* microseconds */
#define LONGEST_WAIT (60 * SECOND) /* for a reply */

enum {
    MAX_QUERY_COST = 40000000, /* a million take about a millisecond without sanitizers */
    MAX_QUERY_SIGNATURE_CHECKS = 256,
    /* A program ends early once it has cost this much, the zones' work included. */
    MAX_PROGRAM_COST = 8000000,
    ASK_AND_GO_ON = 0xe0, /* if these flags are all set, the reply is not awaited */
};

enum operation {
    OP_ASK,
    OP_ASK_AGAIN,
    OP_ASK_HONEST,
    OP_SET_KNOBS,
    OP_SET_GROUP,
    OP_SET_ROLE,
    OP_SET_TARGET,
    OP_WAIT,
    OP_FLUSH,
    OP_RELOAD,
};

/* A step lasts from one moment when the engine is idle to the next. It may cost the bound for each
 * query that starts in it, or starts again. */
struct run {
    struct program_report *report;
    uint64_t max_query_cost, cost;
    unsigned queries, allowances;
    bool asked_hostile;
    struct name_buf name; /* the latest hostile question */
    uint16_t type;
};

static void allow_for(struct run *run, unsigned queries)
{
    run->allowances += queries;
    meter.max_cost = run->max_query_cost * MAX(run->allowances, 1U);
}

static void take_turns(unsigned most)
{
    for (bool busy = true; busy && most > 0; most--) {
        machine.now += TURN_TIME;
        busy = proxy_turn();
    }
}

static void end_step(struct run *run)
{
    uint64_t deadline = machine.now + LONGEST_WAIT;
    for (take_turns(UINT32_MAX); clients_waiting() > 0 || proxy_awaits_farm();
         take_turns(UINT32_MAX)) {
        REQUIRE(machine.now < deadline);
        machine.now += 100 * MILLISECOND;
    }
    REQUIRE(meter.spent.signature_checks <= (uint64_t)MAX_QUERY_SIGNATURE_CHECKS * run->allowances);
    if (run->allowances == 1 && run->asked_hostile)
        run->report->queries[run->report->count++] =
            (struct lone_query){run->name, run->type, meter.spent};
    run->cost += meter.spent.cost;
    meter.spent = (struct spending){0};
    run->allowances = 0;
    run->asked_hostile = false;
    allow_for(run, 0);
}

static bool can_go_on(const struct run *run)
{
    return run->queries < PROGRAM_MAX_QUERIES &&
           run->cost + meter.spent.cost + meter.unmetered_cost < MAX_PROGRAM_COST;
}

static void before_query(struct run *run)
{
    if (run->allowances >= CLIENTS_MAX_WAITING)
        end_step(run);
    run->queries++;
    allow_for(run, 1);
}

static void after_query(struct run *run, uint8_t flags)
{
    if ((flags & ASK_AND_GO_ON) == ASK_AND_GO_ON)
        take_turns(flags / 8 % 4 * 3);
    else
        end_step(run);
}

static void prepend_label(struct name_buf *name, unsigned choice)
{
    static const char first_octets[16] = "aenwvzucd*l\0ynw*";
    uint8_t label[LABEL_MAX_SIZE];
    memset(label, first_octets[choice % sizeof first_octets], sizeof label);
    name_prepend(name, label, label[0] == 'l' ? sizeof label : 1);
}

/* Four octets give up to four labels below the hostile apex, and at times a long run of one more.
 */
static struct name read_name(const uint8_t operands[4], struct name_buf *name)
{
    unsigned count = PICK(operands[0] % 16, 1, 2, 1, 2, 3, 1, 2, 4, 1, 2, 1, 2, 3, 1, 3, 0);
    unsigned labels = load16(operands + 1);
    unsigned run = operands[3] < 192 ? 0 : 2 * (operands[3] - 191U);
    name_store(name, HOSTILE_APEX);
    for (unsigned i = 0; i < count; i++, labels >>= 4) {
        for (; i == count - 1 && run > 0 && name->size < NAME_MAX_SIZE - 6; run--)
            prepend_label(name, operands[0] / 16);
        prepend_label(name, labels);
    }
    return name_of(name);
}

static uint16_t read_type(uint8_t operand)
{
    return operand >= 192 ? operand - 192U
                          : PICK(operand, TYPE_A, TYPE_ANY, TYPE_DNSKEY, TYPE_DS, TYPE_A, TYPE_ANY,
                                 TYPE_DS2, TYPE_NSEC, TYPE_SOA, TYPE_CNAME, TYPE_DNAME, TYPE_NS,
                                 TYPE_MX, TYPE_TXT, TYPE_RRSIG, TYPE_NSEC3);
}

/* Changes the first label: its serial number, or all of it. */
static void vary_name(struct name_buf *name, bool whole_label, unsigned step)
{
    unsigned serial = name_serial(name_of(name), name->labels) + 3;
    if (whole_label) {
        name_store(name, name_parent(name_of(name)));
        prepend_label(name, PICK(step, 2, 1, 3, 13, 0, 4));
    }
    if (name->labels > 1)
        name_set_serial(name, name->labels, serial);
}

static void ask(struct run *run, uint8_t flags, uint8_t flood)
{
    unsigned count = flood < 160 ? 1 : flood % 16 + 2U;
    for (unsigned i = 0; i < count && can_go_on(run); i++) {
        if (i > 0 && run->name.labels > 1)
            vary_name(&run->name, flood & 16, i);
        before_query(run);
        run->asked_hostile = true;
        clients_ask((struct question){name_of(&run->name), run->type},
                    flags & (flags & 8 ? ASK_DO | ASK_CD | ASK_BY_TCP : ASK_DO | ASK_BY_TCP));
        after_query(run, flags);
    }
}

static void ask_honest(struct run *run, uint8_t choice, uint8_t flags)
{
    before_query(run);
    clients_ask_honest(choice, flags & (ASK_DO | ASK_CD | ASK_BY_TCP));
    after_query(run, flags);
}

static void set_knob(uint8_t shapes, unsigned knob, uint8_t value)
{
    for (unsigned shape = 0; shape < SHAPE_COUNT; shape++)
        if (shapes < 128 || shapes >> shape & 1)
            world.knobs[shape][knob % KNOB_COUNT] = value;
}

/* The first operand picks the shapes, and pairs of a knob and its value follow. */
static void set_knobs(const uint8_t *operands)
{
    for (const uint8_t *pair = operands + 1; pair < operands + INSTRUCTION_SIZE - 1; pair += 2)
        set_knob(operands[0], pair[0], pair[1]);
}

/* Five knobs in a row, which bear on each other. */
static void set_group(const uint8_t *operands)
{
    unsigned first = PICK(operands[1], KNOB_ALGORITHM, KNOB_TTL, KNOB_RRSETS, KNOB_CHAIN,
                          KNOB_CHAIN, KNOB_SALT_SIZE, KNOB_SPARE_PROOFS);
    for (unsigned i = 0; i < 5; i++)
        set_knob(operands[0], first + i, operands[2 + i]);
}

static void set_role(const uint8_t *operands)
{
    struct name_buf name;
    name_store(&name, NAME_ROOT);
    prepend_label(&name, operands[0]);
    world.roles[name.wire[1]] = operands[1] % ROLE_COUNT;
}

/* What can be answered is answered first, or the honest zone would seem slow. */
static void wait_for(uint8_t choice)
{
    take_turns(UINT32_MAX);
    machine.now += MILLISECOND * PICK(choice, 100, 900, 1000, 2000, 9000, 31000, 280000, 301000,
                                      3300000, 3601000, 86401000, 1000001000);
    take_turns(UINT32_MAX);
}

static void flush(struct run *run, const uint8_t *operands)
{
    struct name_buf buf;
    struct name name = operands[1] < 32 ? HONEST_APEX : read_name(operands + 2, &buf);
    name = name_suffix(name, operands[1] % 8);
    allow_for(run, run->allowances ? CLIENTS_MAX_WAITING : 1);
    if (operands[0] % 3 == 0)
        proxy_flush_name(name);
    else if (operands[0] % 3 == 1)
        proxy_flush_zone(name);
    else
        proxy_flush_failures();
}

static void execute(struct run *run, const uint8_t instruction[INSTRUCTION_SIZE])
{
    const uint8_t *operands = instruction + 1;
    enum operation operation =
        PICK(instruction[0], OP_ASK, OP_ASK, OP_ASK, OP_ASK, OP_ASK, OP_ASK, OP_ASK, OP_ASK, OP_ASK,
             OP_ASK, OP_ASK, OP_ASK, OP_ASK_AGAIN, OP_ASK_AGAIN, OP_ASK_AGAIN, OP_ASK_HONEST,
             OP_ASK_HONEST, OP_SET_KNOBS, OP_SET_KNOBS, OP_SET_KNOBS, OP_SET_KNOBS, OP_SET_GROUP,
             OP_SET_GROUP, OP_SET_GROUP, OP_SET_GROUP, OP_SET_ROLE, OP_SET_ROLE, OP_SET_TARGET,
             OP_WAIT, OP_WAIT, OP_FLUSH, OP_RELOAD);
    switch (operation) {
    case OP_ASK:
        read_name(operands + 3, &run->name);
        run->type = read_type(operands[2]);
        ask(run, operands[0], operands[1]);
        break;
    case OP_ASK_AGAIN:
        run->type = operands[3] < 128 ? run->type : read_type(operands[2]);
        ask(run, operands[0], operands[1]);
        break;
    case OP_ASK_HONEST:
        ask_honest(run, operands[1], operands[0]);
        break;
    case OP_SET_KNOBS:
        set_knobs(operands);
        break;
    case OP_SET_GROUP:
        set_group(operands);
        break;
    case OP_SET_ROLE:
        set_role(operands);
        break;
    case OP_SET_TARGET:
        read_name(operands + 3, &world.target);
        break;
    case OP_WAIT:
        wait_for(operands[0]);
        break;
    case OP_FLUSH:
        flush(run, operands);
        break;
    case OP_RELOAD:
        allow_for(run, run->allowances ? CLIENTS_MAX_WAITING : 1);
        proxy_reload(proxy_options() ^ 1U << operands[0] % 8);
        break;
    }
    if (clients_waiting() == 0 && !proxy_awaits_farm() && operation >= OP_WAIT)
        end_step(run);
}

static void start(const uint8_t setup[INSTRUCTION_SIZE])
{
    /* The top bits of the hash are the tag, and those of its lower half choose the set. */
    uint64_t tag = PICK(setup[1], UINT32_MAX, 0, 0, 0, 0x80000000, 0xc0000000);
    uint32_t set = PICK(setup[7], UINT32_MAX, 0x80000000, 0xc0000000, 0xe0000000);
    machine = (struct machine){1000 * SECOND, setup[2], tag << 32 | set};
    world_reset();
    set_knob(0, KNOB_CHAIN, setup[6]);
    /* Most options start off. */
    proxy_start(PICK(setup[0], 256, 16, 32, 64, 128, 2048) << 10, setup[3] & setup[5]);
}

void program_run(const uint8_t *input, size_t size, struct program_report *report)
{
    report->count = 0;
    if (size < INSTRUCTION_SIZE)
        return;
    const char *bound = getenv("SIGWARD_FUZZ_MAX_COST");
    struct run run = {report, bound ? strtoull(bound, NULL, 10) : MAX_QUERY_COST, .type = TYPE_A};
    name_store(&run.name, HOSTILE_APEX);
    start(input);
    meter.unmetered_cost = 0;
    allow_for(&run, 0);
    for (size_t at = INSTRUCTION_SIZE; at + INSTRUCTION_SIZE <= size && can_go_on(&run);
         at += INSTRUCTION_SIZE)
        execute(&run, input + at);
    end_step(&run);
    for (uint8_t i = 0; i < 3; i++) /* whatever came before, the honest zone is unharmed */
        ask_honest(&run, (uint8_t)(input[4] + 5 * i), ASK_DO);
    proxy_stop();
}
