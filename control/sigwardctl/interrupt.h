/* For the commands that go on until they are interrupted, and then have to tidy up. sigwardctl's
 * one thread. */
#pragma once

#include <stdbool.h>

/* Holds back SIGINT, SIGTERM, SIGHUP and SIGQUIT, and returns a descriptor that can be read when
 * one has come; or -1. */
int interrupt_catch(void);
/* Lets the next one end the program. */
void interrupt_release(int interrupt);
/* Waits for `fd`, which may be -1, or for so many milliseconds, or with -1 for ever. Returns
 * whether an interrupt came first. */
bool interrupt_wait(int interrupt, int fd, int timeout);
