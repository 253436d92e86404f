/* Leaves a process little memory. */
#ifndef ADDRESS_SPACE_H
#define ADDRESS_SPACE_H
#include "check.h"
#include <sys/resource.h>
#include <unistd.h>

static inline void leave_room(size_t bytes) {
    size_t pages = 0;
    FILE *file = fopen("/proc/self/statm", "r");
    CHECK(fscanf(file, "%zu", &pages) == 1 && !fclose(file));
    struct rlimit limit = {pages * (size_t)sysconf(_SC_PAGESIZE), RLIM_INFINITY};
    CHECK(!setrlimit(RLIMIT_AS, &limit));
    /* This uses up what the heap has in reserve. */
    for (void *volatile taken = &limit; taken;) taken = malloc(2000);
    limit.rlim_cur += bytes;
    CHECK(!setrlimit(RLIMIT_AS, &limit));
}

static inline int is_short_of_memory(mme_status status) {
    CHECK(status == MME_OK || status == MME_OUT_OF_MEMORY || status == MME_LIMIT_EXCEEDED);
    return status != MME_OK;
}

#endif
