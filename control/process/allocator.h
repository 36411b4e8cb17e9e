/* jemalloc is the process's malloc, except under a sanitizer, which brings its own. */
#pragma once

const char *allocator_name(void);
