/* Times what is not a plain evaluation: `test=NAME` on a workload (see workload.h). It prints
 * key=value pairs; `seconds` is the feature, and `baseline` what it is compared with. */
#include "flint_peer.h"
#include <flint/fmpz_mpoly.h>
#include <flint/ulong_extras.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>

static workload work;
static mme_context *context;
static mme_poly *poly;
static mme_vector *points;

static void print_times(double seconds, double baseline) {
    printf("terms=%zu seconds=%.4g baseline=%.4g\n", work.terms, seconds, baseline);
}

static void evaluate_and_free(const mme_poly *f, const mme_vector *at, size_t count) {
    mme_vector *values;
    require_ok(evaluate(&work, context, f, at, count, &values));
    mme_vector_free(values);
}

static number_list slice(number_list list, size_t first, size_t count) {
    for (int part = 0; part < 3; part++)
        if (list.views[part]) list.views[part] += first;
    list.count = count;
    return list;
}

/* 20 polynomials and their Jacobian, as a stack and one by one. */
static void stack(void) {
    const size_t width = work.variables + 1, count = 20 * width;
    mme_poly **members = malloc(count * sizeof *members), *system;
    double together, apart;
    for (size_t k = 0; k < count; k++) {
        if (k % width) {
            require_ok(mme_poly_derivative(members[k - k % width], k % width - 1, members + k));
            continue;
        }
        number_list rotating = slice(work.coordinates, k, work.terms);
        require_ok(mme_poly_sparse(work.variables, work.exponents, make_vector(&work, &rotating),
                                   members + k));
    }
    require_ok(mme_poly_stack((const mme_poly *const *)members, count, &system));
    TIME_BEST(together, 5, evaluate_and_free(system, points, work.points));
    TIME_BEST(apart, 5,
              for (size_t k = 0; k < count; k++)
                  evaluate_and_free(members[k], points, work.points));
    print_times(together, apart);
}

/* One point a call. As for FLINT, the points are in the library's own types already. */
static void plan(void) {
    const size_t m = work.variables;
    mme_vector **singles = malloc(work.points * sizeof *singles), *value;
    uint64_t *words = malloc(8 * m * work.points), result;
    mme_plan *prepared;
    double best;
    require_ok(work.ring == MODULAR
                   ? mme_plan_mod(context, poly, view_of(work.modulus), 1, &prepared)
               : work.ring == INTEGER
                   ? mme_plan_exact(context, poly, MME_POINTS_INTEGER, work.bits, 1, &prepared)
                   : mme_plan_approx(context, poly, work.bits, MME_POINTS_REAL, 1, 1, &prepared));
    for (size_t i = 0; i < work.points; i++) {
        number_list point = slice(work.coordinates, i * m, m);
        singles[i] = make_vector(&work, &point);
    }
    if (work.ring == MODULAR && work.bits <= 64) {
        require_ok(mme_vector_to_u64(points, words, m * work.points));
        TIME_BEST(best, 5,
                  for (size_t i = 0; i < work.points; i++)
                      require_ok(mme_plan_evaluate_u64(prepared, words + i * m, 1, &result)));
    } else {
        TIME_BEST(
            best, 5, for (size_t i = 0; i < work.points; i++) {
                require_ok(mme_plan_evaluate(context, prepared, singles[i], 1, &value));
                mme_vector_free(value);
            });
    }
    printf("stock=%.4g ", flint_one_point(&work));
    print_times(best / work.points, flint_composed(&work));
}

/* The workload's polynomial in two variables times (x - y), with and without every hundredth point
 * moved to within 2^-500 of the diagonal. */
static void signs(void) {
    const size_t terms = work.terms, count = work.points;
    uint64_t *exponents = malloc(32 * terms);
    mme_int *coefficients = malloc(2 * terms * sizeof *coefficients);
    int8_t *results = malloc(count);
    mme_vector *vector, *hard;
    double with, without;
    for (size_t k = 0; k < 2 * terms; k++) {
        coefficients[k] = work.coefficients.views[0][k / 2];
        coefficients[k].size *= k % 2 ? -1 : 1;
        for (size_t j = 0; j < 2; j++)
            exponents[2 * k + j] = work.exponents[k / 2 * 2 + j] + (j == k % 2);
    }
    require_ok(mme_vector_from_dyadics(coefficients, work.scales, 2 * terms, &vector));
    require_ok(mme_poly_sparse(2, exponents, vector, &poly));
    for (size_t i = 0; i < count; i += 100) {
        mpz_ptr y = work.coordinates.re[2 * i + 1];
        mpz_mul_2exp(y, work.coordinates.re[2 * i], 510 - work.scale);
        mpz_add_ui(y, y, 1);
        work.coordinates.views[0][2 * i + 1] = view_of(y);
        work.scales[2 * i + 1] = -510;
    }
    hard = make_vector(&work, &work.coordinates);
    TIME_BEST(with, 5, require_ok(mme_evaluate_signs(context, poly, hard, count, 0, results)));
    TIME_BEST(without, 5, require_ok(mme_evaluate_signs(context, poly, points, count, 0, results)));
    print_times(with, without);
}

/* The cube whose axes are the three thirds of the coordinates, and the same points as a list. */
static void grid(void) {
    const size_t side = work.points, count = side * side * side, layer = side * side;
    mme_vector *axes[3], *cube;
    number_list list = {.count = 3 * count, .views = {malloc(3 * count * sizeof(mme_int))}};
    double product, listed;
    for (size_t j = 0; j < 3; j++) {
        number_list axis = slice(work.coordinates, j * side, side);
        axes[j] = make_vector(&work, &axis);
        for (size_t i = 0; i < count; i++)
            list.views[0][3 * i + j] = axis.views[0][(j == 0   ? i / layer
                                                      : j == 1 ? i / side
                                                               : i) %
                                                     side];
    }
    work.scales = realloc(work.scales, 24 * count);
    for (size_t k = 0; k < 3 * count; k++) work.scales[k] = -work.scale;
    require_ok(mme_vector_product((const mme_vector *const *)axes, 3, &cube));
    points = make_vector(&work, &list);
    TIME_BEST(product, 3, evaluate_and_free(poly, cube, count));
    TIME_BEST(listed, 1, evaluate_and_free(poly, points, count));
    print_times(product, listed);
}

/* Three variables, against fmpz_mpoly_set_str_pretty. */
static void parse(void) {
    const char *names[] = {"x", "y", "z"};
    char *text = malloc(100 * work.terms), *end = text;
    fmpz_mpoly_ctx_t ring;
    fmpz_mpoly_t f;
    double ours, theirs;
    for (size_t k = work.terms; k--;) {
        const uint64_t *e = work.exponents + 3 * k;
        end +=
            gmp_sprintf(end, "%+Zd*x^%lu*y^%lu*z^%lu", work.coefficients.re[k], e[0], e[1], e[2]);
    }
    text += *text == '+';
    fmpz_mpoly_ctx_init(ring, 3, ORD_LEX);
    fmpz_mpoly_init(f, ring);
    TIME_BEST(ours, 2, mme_poly_free(poly); require_ok(mme_poly_parse(text, 3, names, &poly)));
    TIME_BEST(theirs, 1, if (fmpz_mpoly_set_str_pretty(f, text, names, ring)) abort());
    print_times(ours, theirs);
}

static volatile double cancelled_at;

static void cancel_now(int number) {
    (void)number;
    cancelled_at = seconds_now();
    mme_context_cancel(context);
}

/* The longest delay after a cancel from a signal handler, over moments spread across a call. */
static void cancel(void) {
    double whole, longest = 0;
    signal(SIGALRM, cancel_now);
    TIME_BEST(whole, 1, evaluate_and_free(poly, points, work.points));
    for (double share = 0.02; share < 0.9; share = 1.6 * share + 0.1) {
        const long microseconds = 1 + (long)(1e6 * share * whole);
        struct itimerval timer = {{0, 0}, {microseconds / 1000000, microseconds % 1000000}};
        mme_vector *values = NULL;
        cancelled_at = 0;
        setitimer(ITIMER_REAL, &timer, NULL);
        const mme_status status = evaluate(&work, context, poly, points, work.points, &values);
        const double returned_at = seconds_now();
        if (status != MME_CANCELLED) require_ok(status);
        while (!cancelled_at) continue;
        if (returned_at - cancelled_at > longest) longest = returned_at - cancelled_at;
        mme_vector_free(values);
        context = make_context();
    }
    print_times(longest, whole);
}

/* A distinct prime p under each coefficient. Without a promise the polynomial is the sum of
 * x^k / p. With one it is the sum of x^k (x - 1)(x - 2) / p, plus x, which is small at 1 and 2. */
static void primes(void) {
    const uint64_t promise = option_number("promise", 0);
    const size_t count = promise ? 3 * work.terms + 1 : work.terms;
    const uint64_t one = 1, factors[] = {2, 3, 1};
    const int64_t at[] = {1, 2};
    uint64_t *denominators = malloc(8 * work.terms), *exponents = malloc(8 * count);
    mme_int *above = malloc(2 * count * sizeof *above), *below = above + count;
    mme_vector *coefficients, *values;
    double best;
    for (size_t k = 0; k < work.terms; k++)
        denominators[k] = n_nextprime(k ? denominators[k - 1] : 2, 1);
    for (size_t k = 0; k < count; k++) {
        const size_t term = promise ? k / 3 : k, place = promise ? k % 3 : 2;
        above[k] = (mme_int){term < work.terms ? factors + place : &one, place == 1 ? -1 : 1};
        below[k] = (mme_int){term < work.terms ? denominators + term : &one, 1};
        exponents[k] = !promise ? k : term < work.terms ? term + place : 1;
    }
    require_ok(mme_vector_from_fractions(above, below, count, &coefficients));
    require_ok(mme_poly_sparse(1, exponents, coefficients, &poly));
    require_ok(mme_vector_from_i64(at, 2, &points));
    const double before = reset_peak_memory();
    TIME_BEST(best, 1, require_ok(mme_evaluate_exact(context, poly, points, 2, promise, &values)));
    uint64_t small[2];
    if (promise && (mme_vector_to_u64(values, small, 2) || small[0] != 1 || small[1] != 2)) abort();
    printf("terms=%zu seconds=%.4g peak=%.0f\n", work.terms, best, peak_memory() - before);
}

int main(int argc, char **argv) {
    const struct {
        const char *name;
        void (*run)(void);
    } tests[] = {{"stack", stack}, {"plan", plan},     {"signs", signs},  {"grid", grid},
                 {"parse", parse}, {"cancel", cancel}, {"primes", primes}};
    set_options(argc, argv);
    work = make_workload();
    context = make_context();
    poly = make_poly(&work);
    points = make_vector(&work, &work.coordinates);
    for (size_t k = 0; k < sizeof tests / sizeof *tests; k++)
        if (!strcmp(tests[k].name, option("test", ""))) return tests[k].run(), 0;
    fputs("unknown test\n", stderr);
    return 2;
}
