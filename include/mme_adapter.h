/* Helpers that the adapter headers share. They are not part of the interface. */
#ifndef MME_ADAPTER_H
#define MME_ADAPTER_H
#include "mme.h"
/* GMP, MPFR and FLINT declare their functions on va_list and FILE only if these come first. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MME_ADAPTER_MESSAGE_BYTES = 512, MME_ADAPTER_MAX_BITS = 1 << 30 };

/* mme_set_error, with a format. */
__attribute__((format(__printf__, 2, 3))) static inline mme_status
mme_adapter_fail(mme_status status, const char *format, ...) {
    char message[MME_ADAPTER_MESSAGE_BYTES];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    mme_set_error(status, message);
    return status;
}

/* Room for `count` items, to be freed with free(). On NULL the last error is set. */
static inline void *mme_adapter_allocate(size_t count, size_t size) {
    void *room = calloc(count ? count : 1, size ? size : 1);
    if (!room) mme_set_error(MME_OUT_OF_MEMORY, "out of memory in an adapter");
    return room;
}

/* Views of a real number: a fraction with the exponent 0, or, if the denominator is empty,
 * `numerator * 2^exponent`. */
typedef struct {
    mme_int numerator, denominator;
    int64_t exponent;
} mme_adapter_real;

/* Reads a number as dyadic if it is, and else as a fraction. The failed first try must not replace
 * the last error, which may be one that the caller has yet to read. */
static inline mme_status mme_adapter_get_real(const mme_vector *vector, size_t index,
                                              mme_adapter_real *number) {
    char earlier[MME_ADAPTER_MESSAGE_BYTES] = "";
    strncat(earlier, mme_last_error(), sizeof earlier - 1);
    memset(number, 0, sizeof *number);
    mme_status status = mme_vector_get_dyadic(vector, index, &number->numerator, &number->exponent);
    if (status != MME_NOT_REPRESENTABLE) return status;
    status = mme_vector_get_fraction(vector, index, &number->numerator, &number->denominator);
    return status ? status : mme_set_error(MME_OK, earlier);
}

#endif
