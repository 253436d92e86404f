/* Seeded workloads, described by key=value arguments, and the timing of libmme on them. */
#ifndef WORKLOAD_H
#define WORKLOAD_H
#include <gmp.h>
#include <mme.h>
#ifdef __cplusplus
extern "C" {
#endif

typedef enum { REAL, COMPLEX, MODULAR, INTEGER, RATIONAL } ring_kind;

/* Numbers over R and C are these integers times 2^-scale. Unused arrays are NULL. */
typedef struct {
    size_t count;
    mpz_t *re, *im, *denominators;
    mme_int *views[3];
} number_list;

typedef struct {
    ring_kind ring;
    int is_box;
    size_t variables, terms, points, *lengths;
    uint64_t bits, *exponents; /* rows in lexicographic order */
    int64_t scale, *scales;
    mpz_t modulus;
    number_list coefficients, coordinates;
} workload;

/* Remembers the command line, and reads its key=value arguments. */
void set_options(int argc, char **argv);
const char *option(const char *key, const char *fallback);
long option_number(const char *key, long fallback);

double seconds_now(void);
/* Resident bytes now, and the most since. */
double reset_peak_memory(void);
double peak_memory(void);
void require_ok(mme_status status);
mme_int view_of(const mpz_t value);
void set_from_view(mpz_t value, mme_int view);

/* ring, lengths (16,16 or 16^2), points, bits, support (box, total, sparse), terms (if sparse),
 * spread (uniform, edge, geometric), distinct (values of each coordinate), width (of the real
 * points' interval, which ends at 1), modulus. */
workload make_workload(void);
/* threads, method. */
mme_context *make_context(void);
mme_vector *make_vector(const workload *work, const number_list *numbers);
mme_poly *make_poly(const workload *work);
mme_status evaluate(const workload *work, mme_context *context, const mme_poly *poly,
                    const mme_vector *points, size_t count, mme_vector **out);

/* Sets `best` to the least seconds that `statement` takes in at least `runs` runs: more while they
 * are short, and one if that takes seconds. */
#define TIME_BEST(best, runs, statement)                                                           \
    do {                                                                                           \
        double begun_ = seconds_now();                                                             \
        (best) = 1e30;                                                                             \
        for (int run_ = 0; run_ == 0 || (run_ < (runs) && (best) < 2) ||                           \
                           (run_ < 200 && seconds_now() - begun_ < 0.03);                          \
             run_++) {                                                                             \
            double start_ = seconds_now();                                                         \
            statement;                                                                             \
            double took_ = seconds_now() - start_;                                                 \
            if (took_ < (best)) (best) = took_;                                                    \
        }                                                                                          \
    } while (0)

#ifdef __cplusplus
}
#endif
#endif
