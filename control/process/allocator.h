/* jemalloc is the process's malloc, except under a sanitizer, which brings its own. Control plane
 * only. */
#pragma once

const char *allocator_name(void);
