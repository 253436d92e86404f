/* Assertions and small helpers for the C tests. */
#ifndef CHECK_H
#define CHECK_H
#include <mme.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition)                                                                           \
    ((condition) ? (void)0                                                                         \
                 : (fprintf(stderr, "%s:%d: %s\nlast error: %s\n", __FILE__, __LINE__, #condition, \
                            mme_last_error()),                                                     \
                    exit(1)))
#define OK(call) CHECK((call) == MME_OK)
/* The call fails with this status, and its message holds the phrase. */
#define FAILS(call, status, phrase) CHECK((call) == (status) && strstr(mme_last_error(), phrase))
#define LENGTH(array) (sizeof(array) / sizeof *(array))

static inline mme_int int_of(const uint64_t *limbs, int64_t size) {
    mme_int value;
    value.limbs = limbs;
    value.size = size;
    return value;
}

static inline int is_int(mme_int value, int64_t expected) {
    uint64_t magnitude = expected < 0 ? -(uint64_t)expected : (uint64_t)expected;
    return value.size == (expected > 0) - (expected < 0) &&
           (!expected || value.limbs[0] == magnitude);
}

static inline mme_vector *vector_of(const int64_t *values, size_t count) {
    mme_vector *vector;
    OK(mme_vector_from_i64(values, count, &vector));
    return vector;
}

/* Takes over the coefficients. */
static inline mme_poly *dense_of(size_t variables, const size_t *lengths,
                                 mme_vector *coefficients) {
    mme_poly *poly;
    OK(mme_poly_dense(variables, lengths, coefficients, &poly));
    mme_vector_free(coefficients);
    return poly;
}

/* Seeded numbers in (-2^bits, 2^bits), for bits < 63, times 2^exponent. */
static inline mme_vector *random_vector(size_t count, int bits, int64_t exponent) {
    uint64_t state = count, *limbs = (uint64_t *)malloc(8 * count);
    int64_t *exponents = (int64_t *)malloc(8 * count);
    mme_int *mantissas = (mme_int *)malloc(count * sizeof(mme_int));
    mme_vector *vector;
    for (size_t i = 0; i < count; i++) {
        state = state * 6364136223846793005u + 1442695040888963407u;
        limbs[i] = state >> (64 - bits);
        mantissas[i] = int_of(limbs + i, state >> 20 & 1 ? 1 : -1);
        exponents[i] = exponent;
    }
    OK(mme_vector_from_dyadics(mantissas, exponents, count, &vector));
    free(limbs);
    free(exponents);
    free(mantissas);
    return vector;
}

/* A hash of a vector's exact values. It allocates nothing for results. */
static inline uint64_t fingerprint(const mme_vector *vector) {
    uint64_t hash = mme_vector_length(vector);
    for (size_t i = 0; i < mme_vector_length(vector); i++) {
        mme_int parts[2] = {{NULL, 0}, {NULL, 0}};
        int64_t exponent = 0;
        if (mme_vector_get_dyadic(vector, i, &parts[0], &exponent))
            OK(mme_vector_get_fraction(vector, i, &parts[0], &parts[1]));
        for (int part = 0; part < 2; part++) {
            hash = hash * 1099511628211u + (uint64_t)parts[part].size + (uint64_t)exponent;
            for (int64_t k = 0; k < parts[part].size || k < -parts[part].size; k++)
                hash = (hash ^ hash >> 29) * 1099511628211u + parts[part].limbs[k];
        }
    }
    return hash;
}

#endif
