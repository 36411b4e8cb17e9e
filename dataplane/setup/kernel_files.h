/* The small text files of /proc and /sys. Control plane only. Those who read them take a `root`,
 * which is "" but for a test's own tree. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* The first line, without its end. Empty if this fails. */
__attribute__((format(printf, 3, 4))) bool kernel_file_line(char *text, size_t size,
                                                            const char *path, ...);
/* The number that the file starts with. */
__attribute__((format(printf, 2, 3))) long kernel_file_number(long fallback, const char *path, ...);
/* The last part of a symbolic link's target. Empty if this fails. */
__attribute__((format(printf, 3, 4))) bool kernel_file_target(char *text, size_t size,
                                                              const char *path, ...);
