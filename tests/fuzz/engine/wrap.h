/* Replacing a function at link time, with ld's --wrap. Each one is also listed in meson.build. */
#pragma once

#define REAL(function) __real_##function

#define REPLACE(type, function, ...)                                                               \
    type __real_##function(__VA_ARGS__);                                                           \
    type __wrap_##function(__VA_ARGS__);                                                           \
    type __wrap_##function(__VA_ARGS__)
