/* Any text is refused with a cause, or read. A number must also survive being written and read. */
#include "checks.h"

/* Read as a quotient, a polynomial has the same value modulo a prime. */
static void compare(const mme_poly *poly, const mme_poly *quotient) {
    const uint64_t prime = 0xfffffffb, point[] = {2, 3, 5, 7, 11, 13, 17};
    const mme_int modulus = {&prime, 1};
    uint64_t value, pair[2];
    mme_vector *points, *first = NULL, *second = NULL;
    mme_context *context = bounded_context();
    DEMAND(!mme_vector_from_u64(point, 7, &points));
    if (succeeded(mme_evaluate_mod(context, quotient, points, 1, modulus, &first)) && poly &&
        succeeded(mme_evaluate_mod(context, poly, points, 1, modulus, &second))) {
        DEMAND(!mme_vector_to_u64(first, pair, 2) && !mme_vector_to_u64(second, &value, 1));
        DEMAND(value * pair[1] % prime == pair[0]);
    }
    mme_vector_free(points), mme_vector_free(first), mme_vector_free(second);
    mme_context_free(context);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const char *const names[] = {"x", "y", "z_1", "a[1]", "a(2)", "\\[Alpha]", "E"};
    char *text = calloc(size + 1, 1), *written;
    mme_poly *poly = NULL, *quotient = NULL;
    mme_vector *number = NULL, *again;
    mme_int above, below;
    memcpy(text, data, size);
    if (succeeded(mme_poly_parse(text, sizeof names / sizeof *names, names, &poly))) {
        if (succeeded(mme_vector_from_strings((const char *const *)&text, 1, &number)) &&
            (mme_vector_get_fraction(number, 0, &above, &below) ||
             labs(above.size) + below.size < 100)) {
            DEMAND(!mme_vector_get_string(number, 0, &written));
            if (strlen(written) < 10000) {
                DEMAND(!mme_vector_from_strings((const char *const *)&written, 1, &again));
                demand_equal(number, again);
            }
            mme_string_free(written);
        }
    }
    if (succeeded(mme_poly_parse_quotient(text, sizeof names / sizeof *names, names, &quotient)))
        compare(poly, quotient);
    mme_vector_free(number);
    mme_poly_free(quotient);
    mme_poly_free(poly);
    free(text);
    return 0;
}
