/* Making the caches, and dividing --cache-size among them. Start-up and exit only. */
#pragma once

#include "dataplane/cache/caches.h"

bool caches_init(struct caches *caches, size_t capacity, unsigned readers);
void caches_free(struct caches *caches);
