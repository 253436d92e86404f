#include <mme.h>

/* Succeeds if 1 + 2x + 3x^2 is 321 at 10. */
int main(void) {
    const int64_t numbers[] = {1, 2, 3}, ten = 10;
    const size_t length = 3;
    mme_vector *coefficients = NULL, *point = NULL, *values = NULL;
    mme_poly *poly = NULL;
    double value = 0;
    int failed = mme_vector_from_i64(numbers, 3, &coefficients) ||
                 mme_vector_from_i64(&ten, 1, &point) ||
                 mme_poly_dense(1, &length, coefficients, &poly) ||
                 mme_evaluate_approx(NULL, poly, point, 1, 53, &values) ||
                 mme_vector_to_doubles(values, &value, 1);
    mme_vector_free(values);
    mme_vector_free(point);
    mme_vector_free(coefficients);
    mme_poly_free(poly);
    return failed || value != 321;
}
