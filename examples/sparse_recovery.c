/* Recovers a sparse polynomial from its values at points in geometric progression, after Ben-Or
 * and Tiwari. At the point (r1^k, ..., rm^k) a term is c u^k, where u is its monomial at the r.
 * So the values obey a recurrence whose roots are the u, and each u tells its exponents. */
#include <mme.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define TRY(call)                                                                                  \
    ((call) == MME_OK ? (void)0 : (fprintf(stderr, "%s\n", mme_last_error()), exit(1)))
enum { VARIABLES = 5, LENGTH = 16, MONOMIALS = 1 << 20, TERMS = 1000, VALUES = 2 * TERMS };
/* 7 generates the units modulo this prime. */
static const uint64_t PRIME = 2147483647, GENERATOR = 7;

static uint64_t power(uint64_t base, uint64_t exponent) {
    uint64_t result = 1;
    for (; exponent; exponent /= 2, base = base * base % PRIME)
        if (exponent % 2) result = result * base % PRIME;
    return result;
}

static uint64_t divide(uint64_t a, uint64_t b) { return a * power(b, PRIME - 2) % PRIME; }

/* The values of f at the powers 0 to count - 1 of a point. libmme notices the pattern. */
static uint64_t *at_powers(mme_poly *f, size_t variables, const uint64_t *point, size_t count) {
    uint64_t *words = malloc(8 * count * variables);
    mme_vector *points, *values;
    if (!words) exit(1);
    for (size_t i = 0; i < count * variables; i++)
        words[i] = i < variables ? 1 : words[i - variables] * point[i % variables] % PRIME;
    TRY(mme_vector_from_u64(words, count * variables, &points));
    TRY(mme_evaluate_mod(NULL, f, points, count, (mme_int){&PRIME, 1}, &values));
    TRY(mme_vector_to_u64(values, words, count));
    mme_vector_free(points), mme_vector_free(values), mme_poly_free(f);
    return words;
}

/* The values of a polynomial in one variable at the reciprocals of all possible u. */
static uint64_t *at_all_monomials(const uint64_t *coefficients, size_t length) {
    const uint64_t ratio = divide(1, GENERATOR);
    mme_vector *vector;
    mme_poly *f;
    TRY(mme_vector_from_u64(coefficients, length, &vector));
    TRY(mme_poly_dense(1, &length, vector, &f));
    mme_vector_free(vector);
    return at_powers(f, 1, &ratio, MONOMIALS);
}

/* Coefficient k of a product of two series. */
static uint64_t convolve(const uint64_t *a, const uint64_t *b, size_t k) {
    uint64_t sum = 0;
    for (size_t i = 0; i <= k; i++) sum = (sum + a[i] * b[k - i]) % PRIME;
    return sum;
}

/* Berlekamp and Massey's method. It sets q to the product of all 1 - u z, and returns its degree. */
static size_t find_recurrence(const uint64_t *values, uint64_t q[VALUES + 1]) {
    uint64_t earlier[VALUES + 1] = {1}, copy[VALUES + 1], earlier_error = 1;
    size_t degree = 0, gap = 1;
    for (size_t k = 0; k < VALUES; k++, gap++) {
        uint64_t error = convolve(q, values, k), factor = PRIME - divide(error, earlier_error);
        memcpy(copy, q, sizeof copy);
        for (size_t i = gap; i <= VALUES; i++) q[i] = (q[i] + factor * earlier[i - gap]) % PRIME;
        if (error && 2 * degree <= k) {
            memcpy(earlier, copy, sizeof copy);
            degree = k + 1 - degree, earlier_error = error, gap = 0;
        }
    }
    return degree;
}

int main(void) {
    /* The secret. A monomial's number has its exponents as digits, and u is 7 to that number. */
    static uint64_t exponents[TERMS][VARIABLES], coefficients[TERMS], numbers[TERMS];
    uint64_t ratios[VARIABLES];
    for (size_t j = 0, weight = 1; j < VARIABLES; j++, weight *= LENGTH) {
        ratios[j] = power(GENERATOR, weight);
        for (size_t t = 0; t < TERMS; t++) {
            numbers[t] = t * (MONOMIALS / TERMS) + t * t % 997;
            exponents[t][j] = numbers[t] / weight % LENGTH;
            coefficients[t] = power(t + 2, 5);
        }
    }
    mme_vector *vector;
    mme_poly *secret;
    TRY(mme_vector_from_u64(coefficients, TERMS, &vector));
    TRY(mme_poly_sparse(VARIABLES, exponents[0], vector, &secret));
    mme_vector_free(vector);
    uint64_t *values = at_powers(secret, VARIABLES, ratios, VALUES);

    /* The series of the values is p / q, and c is -p / (z q') at z = 1 / u. */
    static uint64_t q[VALUES + 1] = {1}, p[VALUES + 1], slope[VALUES + 1];
    size_t degree = find_recurrence(values, q), found = 0, right = 0;
    for (size_t k = 0; k <= degree && k < VALUES; k++)
        p[k] = convolve(q, values, k), slope[k] = k * (PRIME - q[k]) % PRIME;
    uint64_t *qs = at_all_monomials(q, degree + 1), *ps = at_all_monomials(p, degree + 1),
             *slopes = at_all_monomials(slope, degree + 1);
    for (size_t number = 0; number < MONOMIALS; number++) {
        if (qs[number]) continue;
        uint64_t c = divide(ps[number], slopes[number]);
        right += found < TERMS && number == numbers[found] && c == coefficients[found];
        if (found++ % 250 != 249) continue;
        printf("term %4zu: %10llu", found, (unsigned long long)c);
        for (size_t j = 0, rest = number; j < VARIABLES; j++, rest /= LENGTH)
            printf(" x%zu^%zu", j, rest % LENGTH);
        puts("");
    }
    printf("%zu terms found in %d values, and %zu of them are right\n", found, VALUES, right);
    free(values), free(qs), free(ps), free(slopes);
    return found != TERMS || right != TERMS;
}
