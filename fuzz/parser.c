/* Any text is refused with a cause, or read. A number must also survive being written and read. */
#include "checks.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const char *const names[] = {"x", "y", "z_1", "a[1]", "a(2)", "\\[Alpha]", "E"};
    char *text = calloc(size + 1, 1), *written;
    mme_poly *poly = NULL;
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
    mme_vector_free(number);
    mme_poly_free(poly);
    free(text);
    return 0;
}
