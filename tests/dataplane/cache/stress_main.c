/* The stress test of table_test.c on its own, for ThreadSanitizer: Criterion's runner maps memory
 * where that keeps its shadow, and so cannot start under it. */
#include <stdio.h>

#include "tests/dataplane/cache/workload.h"

int main(void)
{
    const char *fault = stress_cache();
    close_cache();
    printf("cache stress: %s\n", fault ?: "passed");
    return fault != NULL;
}
