/* Runs an input against a fresh engine, and aborts if a check fails. One thread.
 *
 * An input is a list of instructions of eight octets. The first sets up the machine, and each of
 * the others starts with its operation: ask, change the hostile zones, wait, flush or reload. Any
 * octets make a valid program. */
#pragma once

#include "tests/fuzz/engine/meter.h"
#include "validator/wire/query.h"

enum {
    INSTRUCTION_SIZE = 8,
    PROGRAM_MAX_SIZE = 128 * INSTRUCTION_SIZE,
    PROGRAM_MAX_QUERIES = 400,
};

struct program_report {
    /* The queries for hostile names that had the engine to themselves. */
    struct lone_query {
        struct name_buf name;
        uint16_t type;
        struct spending spent;
    } queries[PROGRAM_MAX_QUERIES];
    size_t count;
};

/* SIGWARD_FUZZ_MAX_COST in the environment replaces the bound on the cost of a query. */
void program_run(const uint8_t *input, size_t size, struct program_report *report);
