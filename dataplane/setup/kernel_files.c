#include "dataplane/setup/kernel_files.h"

#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

__attribute__((format(printf, 3, 0))) static bool read_line(char *text, size_t size,
                                                            const char *path, va_list arguments)
{
    char name[PATH_MAX];
    vsnprintf(name, sizeof name, path, arguments);
    FILE *file = fopen(name, "re");
    bool found = file && fgets(text, (int)size, file);
    if (file)
        fclose(file);
    text[found ? strcspn(text, "\n") : 0] = '\0';
    return found;
}

bool kernel_file_line(char *text, size_t size, const char *path, ...)
{
    va_list arguments;
    va_start(arguments, path);
    bool found = read_line(text, size, path, arguments);
    va_end(arguments);
    return found;
}

long kernel_file_number(long fallback, const char *path, ...)
{
    char text[32], *end;
    va_list arguments;
    va_start(arguments, path);
    read_line(text, sizeof text, path, arguments);
    va_end(arguments);
    long value = strtol(text, &end, 0);
    return end > text ? value : fallback;
}

bool kernel_file_target(char *text, size_t size, const char *path, ...)
{
    char name[PATH_MAX], target[PATH_MAX] = "";
    va_list arguments;
    va_start(arguments, path);
    vsnprintf(name, sizeof name, path, arguments);
    va_end(arguments);
    bool found = readlink(name, target, sizeof target - 1) > 0;
    snprintf(text, size, "%s", basename(target));
    return found;
}
