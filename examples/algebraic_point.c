/* Decides exactly whether polynomials vanish at the point (sqrt 2, sqrt 3).
 *
 * Q(sqrt 2, sqrt 3) is Q[z]/(z^4 - 10 z^2 + 1) with z = sqrt 2 + sqrt 3. That relation is irreducible,
 * so a value is zero exactly if its four numbers are. */
#include <mme.h>
#include <stdio.h>
#include <stdlib.h>

#define TRY(call)                                                                                  \
    ((call) == MME_OK ? (void)0 : (fprintf(stderr, "%s\n", mme_last_error()), exit(1)))
enum { DEGREE = 4 };

int main(void) {
    const char *const names[] = {"x", "y", "z"};
    const char *const point[2 * DEGREE] = {"0", "-9/2", "0", "1/2",   /* (z^3 - 9 z) / 2 */
                                           "0", "11/2", "0", "-1/2"}; /* (11 z - z^3) / 2 */
    const char *const texts[] = {
        "(x + y)^100 * (y - x)^100 - 1",
        "(x + y)^2 - 2*x*y - 5",
        "(y - x)^200", /* about 10^-100, and not zero */
        "x*y - z",
    };
    mme_vector *relation, *coordinates;
    TRY(mme_vector_from_i64((const int64_t[]){1, 0, -10, 0, 1}, DEGREE + 1, &relation));
    TRY(mme_vector_from_strings(point, 2 * DEGREE, &coordinates));
    for (size_t k = 0; k < sizeof texts / sizeof *texts; k++) {
        mme_poly *f;
        mme_vector *value;
        int vanishes = 1;
        TRY(mme_poly_parse(texts[k], 3, names, &f));
        TRY(mme_evaluate_extension(NULL, f, coordinates, 1, relation, (mme_int){NULL, 0}, &value));
        for (size_t i = 0; i < DEGREE; i++) {
            mme_int numerator, denominator;
            TRY(mme_vector_get_fraction(value, i, &numerator, &denominator));
            vanishes &= numerator.size == 0;
        }
        printf("%s: %s\n", texts[k], vanishes ? "vanishes" : "does not vanish");
        mme_vector_free(value), mme_poly_free(f);
    }
    mme_vector_free(relation), mme_vector_free(coordinates);
    return 0;
}
