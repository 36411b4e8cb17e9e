#include "control/process/allocator.h"

#ifdef SIGWARD_JEMALLOC

#include <jemalloc/jemalloc.h>
#include <stdio.h>
#include <string.h>

const char *allocator_name(void)
{
    static char name[64];
    const char *version = "";
    size_t size = sizeof(const char *);
    mallctl("version", (void *)&version, &size, NULL, 0);
    snprintf(name, sizeof name, "jemalloc %.*s", (int)strcspn(version, "-"), version);
    return name;
}

#else

const char *allocator_name(void)
{
    return "system";
}

#endif
