/* What both fuzz targets demand of every call. */
#ifndef FUZZ_CHECKS_H
#define FUZZ_CHECKS_H
#include <mme.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define DEMAND(condition)                                                                          \
    ((condition)                                                                                   \
         ? (void)0                                                                                 \
         : (fprintf(stderr, "%s:%d: %s\n%s\n", __FILE__, __LINE__, #condition, mme_last_error()),  \
            abort()))

/* Whether a call succeeded. A failure must not be a bug, and must name its cause. */
static inline int succeeded(mme_status status) {
    DEMAND(status != MME_INTERNAL_ERROR && (status == MME_OK || *mme_last_error()));
    return status == MME_OK;
}

static inline int32_t is_overdue(void *deadline, double fraction) {
    DEMAND(0 <= fraction && fraction <= 1);
    return clock() > *(clock_t *)deadline;
}

/* A context for small work, which gives up after a twentieth of a second. */
static inline mme_context *bounded_context(void) {
    static clock_t deadline;
    mme_context *context;
    deadline = clock() + CLOCKS_PER_SEC / 20;
    DEMAND(!mme_context_new(&context) && !mme_context_set_memory_limit(context, 4 << 20) &&
           !mme_context_set_progress(context, is_overdue, &deadline));
    return context;
}

/* Exact results must be equal. It frees `second`. */
static inline void demand_equal(const mme_vector *first, mme_vector *second) {
    DEMAND(mme_vector_length(first) == mme_vector_length(second));
    for (size_t i = 0; i < mme_vector_length(first) && i < 16; i++) {
        char *a = NULL, *b = NULL;
        if (succeeded(mme_vector_get_string(first, i, &a)) &&
            succeeded(mme_vector_get_string(second, i, &b)))
            DEMAND(!strcmp(a, b));
        mme_string_free(a);
        mme_string_free(b);
    }
    mme_vector_free(second);
}

#endif
