/* Finds and certifies all 1023 roots of Mandelbrot's polynomial p_10, where p_0 = 1 and
 * p_(n+1) = x p_n^2 + 1. Its coefficients have up to 590 bits, and its terms cancel by over a thousand.
 *
 * Aberth's iteration takes values to a relative accuracy. Ball arithmetic then proves, for each
 * approximation z, that the disc of radius degree |p(z) / p'(z)| around it holds a root. If those
 * discs are disjoint, each holds exactly one. */
#include <complex.h>
#include <math.h>
#include <mme.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define TRY(call)                                                                                  \
    ((call) == MME_OK ? (void)0 : (fprintf(stderr, "%s\n", mme_last_error()), exit(1)))

enum { LEVELS = 10, DEGREE = (1 << LEVELS) - 1, MOST_STEPS = 200, BALL_BITS = 1500 };
/* It covers the roundings of the few doubles that go into a disc. */
static const double SAFETY = 1.001;

/* Part `imaginary` of a dyadic number, as a double times 2^*exponent. */
static double read_part(const mme_vector *vector, size_t index, int imaginary, int64_t *exponent) {
    mme_vector *part;
    mme_int mantissa;
    TRY((imaginary ? mme_vector_imag_part : mme_vector_real_part)(vector, &part));
    TRY(mme_vector_get_dyadic(part, index, &mantissa, exponent));
    const int64_t size = llabs(mantissa.size);
    double value = 0;
    for (int64_t k = 0; k < size; k++) value = value / 0x1p64 + (double)mantissa.limbs[k];
    *exponent += 64 * (size - 1);
    mme_vector_free(part);
    return mantissa.size < 0 ? -value : value;
}

/* A dyadic number. Near the roots, values are in the range of doubles. */
static double complex read_number(const mme_vector *vector, size_t index) {
    double parts[2];
    for (int k = 0; k < 2; k++) {
        int64_t exponent;
        parts[k] = read_part(vector, index, k, &exponent);
        parts[k] = parts[k] == 0 ? 0 : ldexp(parts[k], (int)exponent);
    }
    return parts[0] + I * parts[1];
}

static mme_vector *make_points(const double complex *points, size_t count) {
    static double numbers[DEGREE];
    mme_vector *parts[2], *vector;
    for (int k = 0; k < 2; k++) {
        for (size_t i = 0; i < count; i++) numbers[i] = k ? cimag(points[i]) : creal(points[i]);
        TRY(mme_vector_from_doubles(numbers, count, parts + k));
    }
    TRY(mme_vector_from_parts(parts[0], parts[1], &vector));
    mme_vector_free(parts[0]), mme_vector_free(parts[1]);
    return vector;
}

/* The polynomial of `text`, term by term, with its derivative. */
static mme_poly *with_derivative(const char *text) {
    static uint64_t exponents[DEGREE + 1];
    mme_poly *written, *members[2], *system;
    mme_vector *rows, *coefficients;
    TRY(mme_poly_parse(text, 1, (const char *[]){"x"}, &written));
    TRY(mme_poly_terms(written, 0, &rows, &coefficients));
    TRY(mme_vector_to_u64(rows, exponents, mme_vector_length(rows)));
    TRY(mme_poly_sparse(1, exponents, coefficients, members));
    TRY(mme_poly_derivative(members[0], 0, members + 1));
    TRY(mme_poly_stack((const mme_poly *const *)members, 2, &system));
    mme_poly_free(written), mme_poly_free(members[0]), mme_poly_free(members[1]);
    mme_vector_free(rows), mme_vector_free(coefficients);
    return system;
}

/* Moves each root until its correction is negligible. Those that have arrived cost nothing more. */
static void aberth(const mme_poly *system, double complex *roots, size_t degree) {
    static size_t moving[DEGREE];
    static double complex points[DEGREE];
    size_t count = degree;
    for (size_t i = 0; i < degree; i++) moving[i] = i;
    for (int step = 0; step < MOST_STEPS && count; step++) {
        for (size_t k = 0; k < count; k++) points[k] = roots[moving[k]];
        mme_vector *vector = make_points(points, count), *values;
        TRY(mme_evaluate_relative(NULL, system, vector, count, 30, 0, NULL, &values));
        size_t left = 0;
        for (size_t k = 0; k < count; k++) {
            const size_t i = moving[k];
            const double complex newton = read_number(values, 2 * k) / read_number(values, 2 * k + 1);
            double complex repulsion = 0;
            for (size_t j = 0; j < degree; j++) {
                const double complex gap = roots[i] - roots[j];
                if (j != i) repulsion += conj(gap) / (creal(gap) * creal(gap) + cimag(gap) * cimag(gap));
            }
            roots[i] -= newton / (1 - newton * repulsion);
            /* An imaginary part far below the last bit of the real one would only lengthen the number. */
            if (fabs(cimag(roots[i])) < 1e-18) roots[i] = creal(roots[i]);
            if (cabs(newton) > 1e-12) moving[left++] = i;
        }
        count = left;
        mme_vector_free(vector), mme_vector_free(values);
    }
}

/* The radius of the largest disc, if all are disjoint. */
static double certify(const mme_poly *system, const double complex *roots) {
    static double discs[DEGREE];
    mme_vector *points = make_points(roots, DEGREE), *values, *radii;
    TRY(mme_evaluate_balls(NULL, system, points, NULL, DEGREE, BALL_BITS, &values, &radii));
    double largest = 0;
    for (size_t i = 0; i < DEGREE; i++) {
        const double value = cabs(read_number(values, 2 * i)) + creal(read_number(radii, 2 * i));
        const double slope = cabs(read_number(values, 2 * i + 1)) / SAFETY - SAFETY * creal(read_number(radii, 2 * i + 1));
        discs[i] = slope > 0 ? SAFETY * DEGREE * (value + 1e-300) / slope : INFINITY;
        largest = fmax(largest, discs[i]);
        for (size_t j = 0; j < i; j++)
            if (!(cabs(roots[i] - roots[j]) > SAFETY * (discs[i] + discs[j]))) largest = INFINITY;
    }
    mme_vector_free(points), mme_vector_free(values), mme_vector_free(radii);
    return largest;
}

int main(void) {
    static double complex roots[DEGREE];
    char text[16 * LEVELS] = "1", inner[sizeof text - 16];
    mme_poly *system = NULL;
    for (size_t degree = 1; degree <= DEGREE; degree = 2 * degree + 1) {
        memcpy(inner, text, sizeof inner);
        snprintf(text, sizeof text, "x*(%s)^2+1", inner);
        mme_poly_free(system);
        system = with_derivative(text);
        /* Each root of the last level splits in two. */
        for (size_t i = degree / 2; i-- > 0;) {
            const double complex nudge = cexp(I * (double)i) / (double)(degree * degree);
            roots[i + degree / 2] = roots[i] + nudge, roots[i] -= nudge;
        }
        roots[degree - 1] = 0.3 + 0.05 * I;
        aberth(system, roots, degree);
    }
    const double radius = certify(system, roots);
    mme_poly_free(system);
    if (!isfinite(radius)) return fputs("the discs overlap\n", stderr), 1;
    printf("%d disjoint discs of radius below %.1e hold one root each.\n", DEGREE, radius);
    return 0;
}
