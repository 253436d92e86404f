/* The C library takes a host's thread-local data out of each new thread's stack. Workers must still
 * start, and have room for GMP. */
#include "check.h"

/* Just under a worker's own need, which leaves the least. */
static __thread volatile char host_data[(2 << 20) - (40 << 10)];

int main(void) {
    static uint64_t limbs[1100];
    const char *const name = "x";
    mme_int above[16], below[16];
    mme_vector *points, *values[2];
    mme_poly *poly;
    mme_context *context;
    host_data[0] = 1;
    for (size_t k = 0; k < LENGTH(limbs); k++) limbs[k] = (k * k + 1) * 0x9e3779b97f4a7c15u;
    for (size_t k = 0; k < 16; k++)
        above[k] = int_of(limbs + k, 1000), below[k] = int_of(limbs + 50 + k, 1000);
    OK(mme_poly_parse("x^3 + x/3 + 1", 1, &name, &poly));
    OK(mme_vector_from_fractions(above, below, 16, &points));
    OK(mme_context_new(&context));
    for (size_t threads = 1; threads <= 2; threads++) {
        OK(mme_context_set_threads(context, threads));
        OK(mme_evaluate_exact(context, poly, points, 16, 0, values + threads - 1));
    }
    CHECK(strstr(mme_context_report(context), "threads 2"));
    CHECK(fingerprint(values[0]) == fingerprint(values[1]) && host_data[0] == 1);
    mme_vector_free(values[0]), mme_vector_free(values[1]), mme_vector_free(points);
    mme_poly_free(poly), mme_context_free(context);
    return 0;
}
