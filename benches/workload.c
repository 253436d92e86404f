#include "workload.h"
#include <malloc.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static int argument_count;
static char **arguments;
static gmp_randstate_t generator;
static size_t row_length; /* for qsort */

void set_options(int argc, char **argv) {
    argument_count = argc;
    arguments = argv;
}

const char *option(const char *key, const char *fallback) {
    size_t length = strlen(key);
    for (int i = argument_count - 1; i > 0; i--)
        if (!strncmp(arguments[i], key, length) && arguments[i][length] == '=')
            return arguments[i] + length + 1;
    return fallback;
}

long option_number(const char *key, long fallback) {
    const char *text = option(key, NULL);
    return text ? atol(text) : fallback;
}

/* The place of an option's value among `names`. The first is the default. */
static int option_choice(const char *key, const char *const *names) {
    const char *text = option(key, names[0]);
    for (int i = 0; names[i]; i++)
        if (!strcmp(text, names[i])) return i;
    fprintf(stderr, "unknown %s: %s\n", key, text);
    exit(2);
}

double seconds_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

/* A line of /proc/self/status, in bytes. */
static double status_bytes(const char *key) {
    char line[256];
    double kibibytes = 0;
    FILE *file = fopen("/proc/self/status", "r");
    while (file && fgets(line, sizeof line, file))
        if (!strncmp(line, key, strlen(key))) sscanf(line + strlen(key), "%lf", &kibibytes);
    if (file) fclose(file);
    return 1024 * kibibytes;
}

double reset_peak_memory(void) {
    FILE *file = fopen("/proc/self/clear_refs", "w");
    malloc_trim(0);
    if (file) {
        fputs("5", file);
        fclose(file);
    }
    return status_bytes("VmRSS:");
}

double peak_memory(void) { return status_bytes("VmHWM:"); }

void require_ok(mme_status status) {
    if (status == MME_OK) return;
    fprintf(stderr, "%s: %s\n", mme_status_name(status), mme_last_error());
    exit(status == MME_UNSUPPORTED || status == MME_LIMIT_EXCEEDED ? 3 : 1);
}

mme_int view_of(const mpz_t value) {
    return (mme_int){mpz_limbs_read(value), (int64_t)mpz_size(value) * mpz_sgn(value)};
}

void set_from_view(mpz_t value, mme_int view) {
    mpz_t borrowed;
    mpz_set(value, mpz_roinit_n(borrowed, view.limbs, view.size));
}

static void read_lengths(workload *work) {
    char *text = (char *)option("lengths", "16^4");
    for (; *text; text += *text == ',') {
        size_t length = strtoul(text, &text, 10);
        size_t repeats = *text == '^' ? strtoul(text + 1, &text, 10) : 1;
        work->lengths = realloc(work->lengths, (work->variables + repeats) * sizeof(size_t));
        while (repeats--) work->lengths[work->variables++] = length;
    }
}

static int compare_rows(const void *left, const void *right) {
    const uint64_t *a = left, *b = right;
    size_t j = 0;
    while (j + 1 < row_length && a[j] == b[j]) j++;
    return (a[j] > b[j]) - (a[j] < b[j]);
}

/* Counts the rows that extend `row` within a total degree, and stores them if there is room. */
static void list_rows(workload *work, uint64_t *row, size_t variable, uint64_t degree_left) {
    if (variable == work->variables) {
        if (work->exponents) memcpy(work->exponents + work->terms * variable, row, 8 * variable);
        work->terms++;
        return;
    }
    for (uint64_t e = 0; e < work->lengths[variable] && e <= degree_left; e++) {
        row[variable] = e;
        list_rows(work, row, variable + 1, degree_left - e);
    }
}

static void make_support(workload *work) {
    static const char *const supports[] = {"box", "total", "sparse", NULL};
    int support = option_choice("support", supports);
    size_t m = row_length = work->variables;
    work->is_box = support == 0;
    if (support == 2) {
        work->terms = option_number("terms", 10000);
        work->exponents = malloc(8 * m * work->terms);
        for (size_t k = 0; k < m * work->terms; k++)
            work->exponents[k] = gmp_urandomm_ui(generator, work->lengths[k % m]);
        qsort(work->exponents, work->terms, 8 * m, compare_rows);
        return;
    }
    uint64_t *row = malloc(8 * m), degree = work->is_box ? UINT64_MAX : work->lengths[0] - 1;
    list_rows(work, row, 0, degree);
    work->exponents = malloc(8 * m * work->terms);
    work->terms = 0;
    list_rows(work, row, 0, degree);
    free(row);
}

static double random_unit(void) { return ldexp(gmp_urandomb_ui(generator, 53), -53); }

static void random_signed(mpz_t value, uint64_t bits) {
    mpz_urandomb(value, generator, bits);
    if (gmp_urandomb_ui(generator, 1)) mpz_neg(value, value);
}

/* A number just inside `target`, with random bits all the way down. */
static void random_near(mpz_t value, double target, int64_t scale) {
    mpz_t tail;
    mpz_init(tail);
    random_signed(tail, scale - 50);
    mpz_set_d(value, ldexp(target * (1 - 1e-14), 50));
    mpz_mul_2exp(value, value, scale - 50);
    mpz_add(value, value, tail);
    mpz_clear(tail);
}

static void make_numbers(const workload *work, number_list *list, size_t count, int are_points) {
    static const char *const spreads[] = {"uniform", "edge", "geometric", NULL};
    int spread = option_choice("spread", spreads), edge = spread == 1;
    size_t m = work->variables, distinct = option_number("distinct", 0);
    double width = atof(option("width", "2"));
    mpz_t **arrays[] = {&list->re, &list->im, &list->denominators};
    int wanted[] = {1, work->ring == COMPLEX, work->ring == RATIONAL && are_points};
    list->count = count;
    for (int part = 0; part < 3; part++) {
        if (wanted[part]) *arrays[part] = malloc(count * sizeof(mpz_t));
        for (size_t k = 0; wanted[part] && k < count; k++) mpz_init((*arrays[part])[k]);
    }
    for (size_t k = 0; k < count; k++) {
        double angle = 2 * M_PI * random_unit(), radius = edge ? 1 : sqrt(random_unit());
        if (are_points && distinct && k >= distinct * m) {
            size_t earlier = gmp_urandomm_ui(generator, distinct) * m + k % m;
            mpz_set(list->re[k], list->re[earlier]);
            if (list->im) mpz_set(list->im[k], list->im[earlier]);
        } else if (work->ring == MODULAR && are_points && spread == 2 && k >= m) {
            mpz_mul(list->re[k], list->re[k - m], list->re[k % m]);
            mpz_mod(list->re[k], list->re[k], work->modulus);
        } else if (work->ring == MODULAR) {
            mpz_urandomm(list->re[k], generator, work->modulus);
        } else if (work->ring > MODULAR || !are_points) {
            random_signed(list->re[k], work->ring > MODULAR ? work->bits : (uint64_t)work->scale);
            if (list->im) random_signed(list->im[k], work->scale);
        } else if (work->ring == REAL) {
            random_near(list->re[k], edge ? cos(angle) : 1 - width * random_unit(), work->scale);
        } else {
            random_near(list->re[k], radius * cos(angle), work->scale);
            random_near(list->im[k], radius * sin(angle), work->scale);
        }
        if (list->denominators) {
            mpz_urandomb(list->denominators[k], generator, work->bits);
            mpz_add_ui(list->denominators[k], list->denominators[k], 1);
        }
    }
    for (int part = 0; part < 3; part++) {
        if (wanted[part]) list->views[part] = malloc(count * sizeof(mme_int));
        for (size_t k = 0; wanted[part] && k < count; k++)
            list->views[part][k] = view_of((*arrays[part])[k]);
    }
}

workload make_workload(void) {
    static const char *const rings[] = {"real", "complex", "mod", "int", "rat", NULL};
    workload work = {.ring = option_choice("ring", rings),
                     .points = option_number("points", 4096),
                     .bits = option_number("bits", 53)};
    gmp_randinit_default(generator);
    work.scale = work.bits > 53 ? work.bits : 53;
    mpz_init_set_str(work.modulus, option("modulus", "0"), 10);
    if (work.ring == MODULAR && !mpz_sgn(work.modulus)) {
        mpz_setbit(work.modulus, work.bits);
        do mpz_sub_ui(work.modulus, work.modulus, 1);
        while (work.bits <= 2048 && !mpz_probab_prime_p(work.modulus, 25));
    }
    read_lengths(&work);
    make_support(&work);
    size_t coordinates = work.points * work.variables;
    size_t longest = work.terms > coordinates ? work.terms : coordinates;
    make_numbers(&work, &work.coefficients, work.terms, 0);
    make_numbers(&work, &work.coordinates, coordinates, 1);
    work.scales = malloc(8 * longest);
    for (size_t k = 0; k < longest; k++) work.scales[k] = -work.scale;
    return work;
}

mme_context *make_context(void) {
    static const char *const methods[] = {"auto", "reference", "paper",     "matrix",   "horner",
                                          "tree", "grid",      "piecewise", "paper-ku", "curve",
                                          "circuit", "small-characteristic", NULL};
    mme_context *context;
    require_ok(mme_context_new(&context));
    require_ok(mme_context_set_threads(context, option_number("threads", 1)));
    require_ok(mme_context_set_method(context, option_choice("method", methods)));
    return context;
}

mme_vector *make_vector(const workload *work, const number_list *numbers) {
    mme_vector *real, *imag, *both;
    mme_int *const *views = numbers->views;
    if (work->ring <= COMPLEX)
        require_ok(mme_vector_from_dyadics(views[0], work->scales, numbers->count, &real));
    else if (views[2])
        require_ok(mme_vector_from_fractions(views[0], views[2], numbers->count, &real));
    else
        require_ok(mme_vector_from_ints(views[0], numbers->count, &real));
    if (!views[1]) return real;
    require_ok(mme_vector_from_dyadics(views[1], work->scales, numbers->count, &imag));
    require_ok(mme_vector_from_parts(real, imag, &both));
    mme_vector_free(real);
    mme_vector_free(imag);
    return both;
}

mme_poly *make_poly(const workload *work) {
    mme_vector *coefficients = make_vector(work, &work->coefficients);
    mme_poly *poly;
    require_ok(work->is_box
                   ? mme_poly_dense(work->variables, work->lengths, coefficients, &poly)
                   : mme_poly_sparse(work->variables, work->exponents, coefficients, &poly));
    mme_vector_free(coefficients);
    return poly;
}

mme_status evaluate(const workload *work, mme_context *context, const mme_poly *poly,
                    const mme_vector *points, size_t count, mme_vector **out) {
    if (work->ring <= COMPLEX)
        return mme_evaluate_approx(context, poly, points, count, work->bits, out);
    if (work->ring > MODULAR) return mme_evaluate_exact(context, poly, points, count, 0, out);
    return mme_evaluate_mod(context, poly, points, count, view_of(work->modulus), out);
}
