/* The control plane's side of an observer: what a worker leaves for it to read. That thread only.
 */
#pragma once

#include "dataplane/client/client.h"
#include "dataplane/observe/figures.h"
#include "dataplane/observe/ring.h"

struct observer;

const struct figures *observer_figures(const struct observer *observer);
/* When the worker last began a turn, on the loop's clock. */
uint64_t observer_last_turn(const struct observer *observer);

enum sample_kind {
    SAMPLE_NAME,   /* its key is a name in wire form */
    SAMPLE_CLIENT, /* its key is a struct ip_address */
};

struct sample {
    uint32_t weight; /* how many it stands for */
    uint8_t kind, size;
    uint8_t transport; /* of a client */
    uint8_t key[];
};

struct failure_note {
    uint16_t type;
    struct verdict verdict; /* with no zone */
    uint8_t name_size;
    uint8_t names[]; /* the question's, then the zone's */
};

struct ring *observer_samples(struct observer *observer);
struct ring *observer_failures(struct observer *observer);

enum {
    MIRRORS = 5,
    MIRROR_SIZE = 4 << 20, /* for each worker, from a mirror's first use on */
};

/* A message that was sent or received. */
struct copy {
    uint64_t selection;         /* that let it through */
    uint64_t time;              /* Unix time, in nanoseconds */
    uint64_t waited;            /* for a reply to a client: microseconds since its query */
    struct address peer, local; /* `local` is zero where it is not known */
    enum transport transport;
    bool with_farm, outgoing;
    uint8_t policy_size; /* 0 unless a response policy rule matched */
    uint16_t size;
    uint8_t message[]; /* then the name of that rule's source, in wire form */
};

/* Stands for the messages whose question is at or below this name; the root stands for every
 * message, even one with no question. Never 0. Being one word, it can change under a worker. */
uint64_t mirror_selection(struct name suffix);
/* Has the worker copy what passes the filter, or with 0, nothing more. A message that it has in
 * hand may still come under the old filter. False if memory is short. */
bool observer_set_mirror(struct observer *observer, unsigned mirror, uint64_t selection);
struct ring *observer_mirror(struct observer *observer, unsigned mirror);
