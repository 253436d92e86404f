/* One moderate evaluation for each engine and ring, for the tests of the host's safety. */
#ifndef JOBS_H
#define JOBS_H
#include "check.h"

typedef enum { APPROX, MODULAR, EXACT } job_ring;

typedef struct {
    mme_method method;
    job_ring ring;
    size_t variables, length, count;
    int coordinate_bits, exponent; /* of the points */
    uint64_t size; /* the precision, the modulus's limbs or its value, or the promise */
    mme_poly *poly;
    mme_vector *points;
} job;

static job JOBS[] = {
    {MME_METHOD_MATRIX, APPROX, 2, 40, 600, 53, -53, 53, NULL, NULL},
    {MME_METHOD_MATRIX, APPROX, 2, 24, 70, 53, -52, 1200, NULL, NULL},
    {MME_METHOD_MATRIX, MODULAR, 2, 40, 900, 40, 0, 1000003, NULL, NULL},
    {MME_METHOD_MATRIX, MODULAR, 2, 24, 70, 60, 0, 20, NULL, NULL},
    {MME_METHOD_MATRIX, EXACT, 2, 12, 200, 30, 0, 0, NULL, NULL},
    {MME_METHOD_MATRIX, EXACT, 1, 120, 40, 60, -30, 0, NULL, NULL},
    {MME_METHOD_HORNER, APPROX, 1, 1000, 4, 53, -53, 100000, NULL, NULL},
    {MME_METHOD_HORNER, EXACT, 1, 300, 6, 60, -9, 0, NULL, NULL},
    {MME_METHOD_REFERENCE, MODULAR, 2, 8, 40, 60, 0, 3, NULL, NULL},
    {MME_METHOD_TREE, MODULAR, 1, 1500, 3000, 40, 0, 1000003, NULL, NULL},
    {MME_METHOD_PAPER, MODULAR, 2, 3, 6, 40, 0, 1000003, NULL, NULL},
    {MME_METHOD_PIECEWISE, APPROX, 2, 70, 900, 53, -53, 53, NULL, NULL},
    {MME_METHOD_CURVE, MODULAR, 3, 16, 1500, 40, 0, 1000003, NULL, NULL},
    {MME_METHOD_CURVE, EXACT, 2, 12, 120, 14, 0, 0, NULL, NULL},
    {MME_METHOD_CURVE, APPROX, 2, 24, 200, 53, -53, 150, NULL, NULL},
    {MME_METHOD_GRID, MODULAR, 3, 9, 9000, 40, 0, 31, NULL, NULL},
};

static inline void open_jobs(void) {
    for (job *j = JOBS; j < JOBS + LENGTH(JOBS); j++) {
        size_t lengths[] = {j->length, j->length, j->length}, terms = 1;
        for (size_t k = 0; k < j->variables; k++) terms *= j->length;
        int approximate = j->ring == APPROX;
        j->poly = dense_of(
            j->variables, lengths,
            random_vector(terms, j->coordinate_bits, approximate ? -j->coordinate_bits : 0));
        j->points = random_vector(j->count * j->variables, j->coordinate_bits, j->exponent);
    }
}

static inline void close_jobs(void) {
    for (job *j = JOBS; j < JOBS + LENGTH(JOBS); j++) {
        mme_poly_free(j->poly);
        mme_vector_free(j->points);
    }
}

/* Runs a job, and on success sets `hash` to its results' fingerprint. */
static inline mme_status run_job(mme_context *context, const job *j, uint64_t *hash) {
    uint64_t limbs[30];
    mme_vector *values = NULL;
    mme_status status = mme_context_set_method(context, j->method);
    if (status) return status;
    memset(limbs, 0x77, sizeof limbs);
    mme_int modulus =
        j->size > LENGTH(limbs) ? int_of(&j->size, 1) : int_of(limbs, (int64_t)j->size);
    if (j->ring == APPROX)
        status = mme_evaluate_approx(context, j->poly, j->points, j->count, j->size, &values);
    if (j->ring == EXACT)
        status = mme_evaluate_exact(context, j->poly, j->points, j->count, j->size, &values);
    if (j->ring == MODULAR)
        status = mme_evaluate_mod(context, j->poly, j->points, j->count, modulus, &values);
    CHECK(!status == !!values);
    if (values) *hash = fingerprint(values);
    mme_vector_free(values);
    return status;
}

static inline mme_context *context_with_threads(size_t threads) {
    mme_context *context;
    OK(mme_context_new(&context));
    OK(mme_context_set_threads(context, threads));
    return context;
}

static uint64_t EXPECTED[LENGTH(JOBS)];

/* Records the results on one thread, in an undisturbed process. */
static inline void record_jobs(void) {
    mme_context *context = context_with_threads(1);
    for (size_t k = 0; k < LENGTH(JOBS); k++) OK(run_job(context, &JOBS[k], &EXPECTED[k]));
    mme_context_free(context);
}

static inline void check_job(mme_context *context, size_t k) {
    uint64_t hash = 0;
    OK(run_job(context, &JOBS[k], &hash));
    CHECK(hash == EXPECTED[k]);
}

static inline void check_jobs(mme_context *context) {
    for (size_t k = 0; k < LENGTH(JOBS); k++) check_job(context, k);
}

#endif
