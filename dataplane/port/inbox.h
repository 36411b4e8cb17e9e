/* Frames that landed on one worker's queue and belong to another's. Any worker may post to an
 * inbox; only its owner takes from it. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct rte_mbuf;

struct inbox {
    struct rte_ring *ring;
    int doorbell; /* an eventfd, rung only while the owner sleeps */
    _Atomic bool owner_sleeps;
};

struct inbox *inbox_new(size_t number);
void inbox_free(struct inbox *inbox);

/* False if it is full. */
bool inbox_post(struct inbox *inbox, struct rte_mbuf *frame);
uint16_t inbox_take(struct inbox *inbox, struct rte_mbuf *frames[], uint16_t most);

/* The owner says that it is about to sleep on the doorbell, and may do so only if this is true. */
bool inbox_before_sleep(struct inbox *inbox);
void inbox_after_sleep(struct inbox *inbox);
