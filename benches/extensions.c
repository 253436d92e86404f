/* Dense polynomials over Z/p[z]/(g) or Q[z]/(g), against FLINT's evaluation in the same ring:
 * degree, bits (of p; 0 for Q, with inputs of 16 bits), variables, length, points, span (the digits of a
 * coefficient), base=1 for points in the base ring. With one point and span=1 the peer is modular composition. */
#include "workload.h"
#include <flint/fmpq_poly.h>
#include <flint/fmpz.h>
#include <flint/fmpz_poly.h>
#include <flint/fmpz_vec.h>
#include <flint/fq_nmod.h>
#include <flint/fq_zech.h>
#include <flint/gr.h>
#include <flint/gr_mat.h>
#include <flint/gr_vec.h>
#include <flint/nmod_poly.h>
#include <flint/ulong_extras.h>
#include <stdio.h>
#include <stdlib.h>

/* FLINT's logarithm tables serve fields of at most so many bits. It runs on at most so many points. */
enum { ZECH_BITS = 20, SAMPLE = 128 };
static long degree, span, variables, length, terms = 1, count;
static ulong prime;
static int64_t *coefficients, *coordinates, *relation;
static fq_nmod_ctx_t field;
static fq_zech_ctx_t logarithms;
static flint_rand_t state;

#define AT(vector, index) GR_ENTRY(vector, index, ring->sizeof_elem)
#define MUST(status) ((status) ? abort() : (void)0)

static int64_t *random_digits(long elements, long digits, long used) {
    int64_t *all = calloc(elements * digits, sizeof *all);
    for (long i = 0; i < elements * digits; i++)
        if (i % digits < used) all[i] = prime ? n_randint(state, prime) : n_randint(state, 1 << 17) - (1 << 16);
    return all;
}

static nmod_poly_struct *residues(const int64_t *digits, long count) {
    nmod_poly_struct *f = malloc(sizeof *f);
    nmod_poly_init(f, prime);
    while (count--) nmod_poly_set_coeff_ui(f, count, digits[count]);
    return f;
}

static void open_ring(gr_ctx_t ring, long bits) {
    fmpz_poly_t g;
    fmpz_poly_init(g);
    if (!prime) {
        relation[0] = relation[1] = -1, relation[degree] = 1;
        for (long i = 0; i <= degree; i++) fmpz_poly_set_coeff_si(g, i, relation[i]);
        gr_ctx_init_nf_fmpz_poly(ring, g);
        return;
    }
    fq_nmod_ctx_init_ui(field, prime, degree, "z");
    for (long i = 0; i <= degree; i++) relation[i] = nmod_poly_get_coeff_ui(field->modulus, i);
    if (degree * bits <= ZECH_BITS && fq_zech_ctx_init_fq_nmod_ctx_check(logarithms, field))
        _gr_ctx_init_fq_zech_from_ref(ring, logarithms);
    else
        _gr_ctx_init_fq_nmod_from_ref(ring, field);
}

static void set_element(gr_ptr element, const fmpz *digits, long count, gr_ctx_t ring) {
    gr_ptr z = gr_heap_init(ring), digit = gr_heap_init(ring);
    MUST(gr_gen(z, ring) | gr_zero(element, ring));
    while (count--)
        MUST(gr_mul(element, element, z, ring) | gr_set_fmpz(digit, digits + count, ring) | gr_add(element, element, digit, ring));
    gr_heap_clear(z, ring), gr_heap_clear(digit, ring);
}

static gr_ptr elements_of(const int64_t *digits, long elements, long each, gr_ctx_t ring) {
    gr_ptr all = gr_heap_init_vec(elements, ring);
    fmpz *own = _fmpz_vec_init(each);
    for (long i = 0; i < elements; i++) {
        for (long j = 0; j < each; j++) fmpz_set_si(own + j, digits[i * each + j]);
        set_element(AT(all, i), own, each, ring);
    }
    return all;
}

/* Sets `table` to the first so many of every `step`-th monomial, at a point. */
static void tabulate(gr_ptr table, long size, long step, gr_srcptr point, gr_ctx_t ring) {
    gr_ptr factor = gr_heap_init(ring);
    MUST(gr_one(table, ring));
    for (long known = 1; known < size;) {
        long variable = variables - 1, exponent = known * step;
        for (; exponent >= length; exponent /= length) variable--;
        const long powers = FLINT_MIN(length / exponent, size / known);
        MUST(gr_pow_ui(factor, AT(point, variable), exponent, ring));
        for (long e = 1; e < powers; e++)
            MUST(_gr_vec_mul_scalar(AT(table, e * known), AT(table, (e - 1) * known), known, factor, ring));
        known *= powers;
    }
    gr_heap_clear(factor, ring);
}

/* Tables of monomials, one matrix product and a dot product a point. The length is a power of two. */
static void flint_values(gr_ptr values, const gr_mat_t matrix, gr_srcptr points, long sample, gr_ctx_t ring) {
    gr_mat_t babies, rows;
    gr_ptr giants = gr_heap_init_vec(matrix->c, ring);
    gr_mat_init(babies, sample, matrix->r, ring), gr_mat_init(rows, sample, matrix->c, ring);
    for (long i = 0; i < sample; i++)
        tabulate(gr_mat_entry_ptr(babies, i, 0, ring), matrix->r, 1, AT(points, i * variables), ring);
    MUST(gr_mat_mul(rows, babies, matrix, ring));
    for (long i = 0; i < sample; i++) {
        tabulate(giants, matrix->c, matrix->r, AT(points, i * variables), ring);
        MUST(_gr_vec_dot(AT(values, i), NULL, 0, gr_mat_entry_ptr(rows, i, 0, ring), giants, matrix->c, ring));
    }
    gr_mat_clear(babies, ring), gr_mat_clear(rows, ring), gr_heap_clear_vec(giants, matrix->c, ring);
}

static void read_digits(fmpz *digits, const mme_vector *values, long point) {
    mpz_t own;
    mpz_init(own);
    for (long j = 0; j < degree; j++) {
        mme_int view;
        require_ok(mme_vector_get_int(values, point * degree + j, &view));
        set_from_view(own, view), fmpz_set_mpz(digits + j, own);
    }
    mpz_clear(own);
}

static double time_flint(const mme_vector *ours, gr_ctx_t ring) {
    const long sample = FLINT_MIN(count, SAMPLE), babies = 1L << (FLINT_BIT_COUNT(terms) / 2);
    gr_ptr all = elements_of(coefficients, terms, span, ring), values = gr_heap_init_vec(sample + 1, ring),
           points = elements_of(coordinates, sample * variables, degree, ring);
    fmpz *digits = _fmpz_vec_init(degree);
    gr_mat_t matrix;
    double best;
    gr_mat_init(matrix, babies, terms / babies, ring);
    for (long k = 0; k < terms; k++) MUST(gr_set(gr_mat_entry_ptr(matrix, k % babies, k / babies, ring), AT(all, k), ring));
    TIME_BEST(best, 3, flint_values(values, matrix, points, sample, ring));
    for (long i = 0; i < sample; i++) {
        read_digits(digits, ours, i), set_element(AT(values, sample), digits, degree, ring);
        MUST(gr_equal(AT(values, i), AT(values, sample), ring) != T_TRUE);
    }
    return best * count / sample;
}

static double time_composition(const mme_vector *ours) {
    nmod_poly_struct *f = residues(coefficients, terms), *h = residues(coordinates, degree),
                     *g = residues(relation, degree + 1), *value = residues(NULL, 0);
    fmpz *digits = _fmpz_vec_init(degree);
    double best;
    TIME_BEST(best, 3, nmod_poly_compose_mod(value, f, h, g));
    read_digits(digits, ours, 0);
    for (long j = 0; j < degree; j++) MUST(!fmpz_equal_ui(digits + j, nmod_poly_get_coeff_ui(value, j)));
    return best;
}

static mme_vector *evaluate_all(mme_context *context) {
    size_t *lengths = malloc((variables + 1) * sizeof *lengths);
    mme_vector *numbers, *points, *g, *values;
    mme_poly *f;
    for (long j = 0; j <= variables; j++) lengths[j] = j < variables ? length : span;
    require_ok(mme_vector_from_i64(coefficients, terms * span, &numbers));
    require_ok(mme_vector_from_i64(coordinates, count * variables * degree, &points));
    require_ok(mme_vector_from_i64(relation, degree + 1, &g));
    require_ok(mme_poly_dense(variables + 1, lengths, numbers, &f));
    require_ok(mme_evaluate_extension(context, f, points, count, g, (mme_int){&prime, prime > 0}, &values));
    mme_vector_free(numbers), mme_vector_free(points), mme_vector_free(g), mme_poly_free(f), free(lengths);
    return values;
}

int main(int argc, char **argv) {
    set_options(argc, argv);
    const long bits = option_number("bits", 1);
    degree = option_number("degree", 8), span = option_number("span", degree), count = option_number("points", 1);
    variables = option_number("variables", 1), length = option_number("length", 16);
    for (long j = 0; j < variables; j++) terms *= length;
    for (prime = bits ? 1UL << bits : 0; prime && !n_is_prime(prime);) prime--;
    flint_rand_init(state);
    const int is_composition = count == 1 && span == 1 && variables == 1;
    coefficients = random_digits(terms, span, span), relation = random_digits(1, degree + 1, is_composition * degree);
    coordinates = random_digits(count * variables, degree, option_number("base", 0) ? 1 : degree);
    gr_ctx_t ring;
    is_composition ? (void)(relation[degree] = 1) : open_ring(ring, bits);

    mme_context *context = make_context();
    mme_vector *values = NULL;
    double best;
    TIME_BEST(best, 5, mme_vector_free(values); values = evaluate_all(context));
    const double peer = !option_number("peers", 0) ? 0 : is_composition ? time_composition(values) : time_flint(values, ring);
    printf("seconds=%g peer=%g report=%s\n", best, peer, mme_context_report(context));
    return 0;
}
