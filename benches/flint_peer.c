#include "flint_peer.h"
#include <flint/acb.h>
#include <flint/acb_poly.h>
#include <flint/arb_poly.h>
#include <flint/fmpq.h>
#include <flint/fmpq_mpoly.h>
#include <flint/fmpq_vec.h>
#include <flint/fmpz_vec.h>
#include <flint/gr.h>
#include <flint/gr_generic.h>
#include <flint/gr_mat.h>
#include <flint/gr_poly.h>
#include <flint/gr_vec.h>
#include <flint/mpn_mod.h>
#include <flint/nmod.h>
#include <flint/nmod_mpoly.h>
#include <flint/nmod_poly.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define SAMPLE_SECONDS 0.5
#define MUST(call)                                                                                 \
    do {                                                                                           \
        if ((call) != GR_SUCCESS) abort();                                                         \
    } while (0)
#define ENTRY(vector, index) GR_ENTRY(vector, index, p->ring->sizeof_elem)
/* Lowers `best` to the mean seconds of `statement` over points `i` = 0, 1, ... */
#define SAMPLE(best, statement)                                                                    \
    do {                                                                                           \
        double start = seconds_now();                                                              \
        size_t i = 0;                                                                              \
        for (;                                                                                     \
             i < p->sample && (i < 2 || i % p->stride || seconds_now() - start < SAMPLE_SECONDS);  \
             i++)                                                                                  \
            statement;                                                                             \
        (best) = fmin(best, (seconds_now() - start) / i);                                          \
    } while (0)

/* A workload in one of FLINT's rings. Converting it is not timed. */
typedef struct {
    const workload *work;
    gr_ctx_t ring;
    size_t m, sample, stride; /* the clock is read every `stride` points */
    gr_ptr coefficients, coordinates, value, powers, sums;
    size_t *power_starts;
} peer;

static slong working_precision(const workload *work) {
    return work->bits + FLINT_BIT_COUNT(work->terms) + 8;
}

static void convert(const peer *p, gr_ptr to, const number_list *from, size_t index) {
    fmpz_t re, other;
    fmpz_init(re);
    fmpz_init(other);
    fmpz_set_mpz(re, from->re[index]);
    if (from->im || from->denominators)
        fmpz_set_mpz(other, (from->im ? from->im : from->denominators)[index]);
    if (p->work->ring == COMPLEX) {
        acb_set_fmpz_fmpz(to, re, other);
        acb_mul_2exp_si(to, to, -p->work->scale);
    } else if (p->work->ring == REAL) {
        arb_set_fmpz(to, re);
        arb_mul_2exp_si(to, to, -p->work->scale);
    } else if (from->denominators) {
        fmpq_set_fmpz_frac(to, re, other);
    } else {
        MUST(gr_set_fmpz(to, re, (gr_ctx_struct *)p->ring));
    }
    fmpz_clear(re);
    fmpz_clear(other);
}

static peer *open_peer(const workload *work, slong precision, size_t most_points) {
    peer *p = calloc(1, sizeof *p);
    fmpz_t n;
    fmpz_init(n);
    fmpz_set_mpz(n, work->modulus);
    if (work->ring == REAL)
        gr_ctx_init_real_arb(p->ring, precision);
    else if (work->ring == COMPLEX)
        gr_ctx_init_complex_acb(p->ring, precision);
    else if (work->ring == INTEGER)
        gr_ctx_init_fmpz(p->ring);
    else if (work->ring == RATIONAL)
        gr_ctx_init_fmpq(p->ring);
    else if (fmpz_abs_fits_ui(n))
        MUST(gr_ctx_init_nmod(p->ring, fmpz_get_ui(n)));
    else if (gr_ctx_init_mpn_mod(p->ring, n) != GR_SUCCESS)
        gr_ctx_init_fmpz_mod(p->ring, n);
    p->work = work;
    p->m = work->variables;
    p->sample = FLINT_MIN(work->points, most_points);
    p->stride = work->terms < 2000 ? 64 : 1;
    p->power_starts = calloc(p->m + 1, sizeof(size_t));
    for (size_t j = 0; j < p->m; j++)
        p->power_starts[j + 1] = p->power_starts[j] + work->lengths[j];
    p->coefficients = gr_heap_init_vec(work->terms, p->ring);
    p->coordinates = gr_heap_init_vec(p->sample * p->m, p->ring);
    p->powers = gr_heap_init_vec(p->power_starts[p->m], p->ring);
    p->sums = gr_heap_init_vec(p->m, p->ring);
    p->value = gr_heap_init(p->ring);
    for (size_t k = 0; k < work->terms; k++)
        convert(p, ENTRY(p->coefficients, k), &work->coefficients, k);
    for (size_t k = 0; k < p->sample * p->m; k++)
        convert(p, ENTRY(p->coordinates, k), &work->coordinates, k);
    return p;
}

/* Sums the terms in [first, end), which agree before `variable`, into that variable's sum. */
static void nested_sum(peer *p, size_t variable, size_t first, size_t end) {
    const uint64_t *column = p->work->exponents + variable;
    gr_ptr sum = ENTRY(p->sums, variable);
    int innermost = variable + 1 == p->m;
    MUST(gr_zero(sum, p->ring));
    for (size_t k = first, next; k < end; k = next) {
        uint64_t e = column[k * p->m];
        gr_ptr power = ENTRY(p->powers, p->power_starts[variable] + e);
        for (next = k + 1; next < end && column[next * p->m] == e + (innermost ? next - k : 0);)
            next++;
        if (innermost) {
            MUST(_gr_vec_dot(sum, sum, 0, ENTRY(p->coefficients, k), power, next - k, p->ring));
        } else {
            nested_sum(p, variable + 1, k, next);
            MUST(gr_addmul(sum, ENTRY(p->sums, variable + 1), power, p->ring));
        }
    }
}

static gr_ptr nested_value(peer *p, gr_srcptr point) {
    for (size_t j = 0; j < p->m; j++)
        MUST(_gr_vec_set_powers(ENTRY(p->powers, p->power_starts[j]), ENTRY(point, j),
                                p->work->lengths[j], p->ring));
    nested_sum(p, 0, 0, p->work->terms);
    return p->sums;
}

/* The monomials of variables [first, end), the last running fastest. */
static void monomials(peer *p, gr_ptr table, gr_srcptr point, size_t first, size_t end) {
    size_t filled = 1;
    MUST(gr_one(table, p->ring));
    for (size_t j = end; j-- > first; filled *= p->work->lengths[j])
        for (size_t e = 1; e < p->work->lengths[j]; e++)
            MUST(_gr_vec_mul_scalar(ENTRY(table, e * filled), ENTRY(table, (e - 1) * filled),
                                    filled, ENTRY(point, j), p->ring));
}

/* Fills one row of each table. One variable is cut at the tables' lengths. */
static void fill_tables(peer *p, gr_mat_t babies, gr_mat_t giants, size_t row, size_t i,
                        size_t cut) {
    gr_ptr baby = gr_mat_entry_ptr(babies, row, 0, p->ring),
           giant = gr_mat_entry_ptr(giants, row, 0, p->ring);
    gr_srcptr point = ENTRY(p->coordinates, i * p->m);
    if (p->m > 1) {
        monomials(p, baby, point, cut, p->m);
        monomials(p, giant, point, 0, cut);
    } else {
        MUST(_gr_vec_set_powers(baby, point, babies->c, p->ring));
        MUST(gr_mul(p->value, ENTRY(baby, babies->c - 1), point, p->ring));
        MUST(_gr_vec_set_powers(giant, p->value, giants->c, p->ring));
    }
}

/* Monomial tables, then one matrix product for a block of points or a dot product a row. */
static double split_time(peer *p, size_t cut, int blocks) {
    size_t width = p->m > 1 ? 1 : n_sqrt(p->work->terms),
           block = FLINT_MIN(p->sample, p->work->terms > 300000 ? 128 : 512);
    for (size_t j = cut; p->m > 1 && j < p->m; j++) width *= p->work->lengths[j];
    size_t height = (p->work->terms + width - 1) / width;
    gr_mat_t by_rows, by_columns, babies, giants, rows;
    gr_mat_struct *all[] = {by_rows, by_columns, babies, giants, rows};
    size_t sizes[][2] = {
        {height, width}, {width, height}, {block, width}, {block, height}, {block, height}};
    for (int k = 0; k < 5; k++) gr_mat_init(all[k], sizes[k][0], sizes[k][1], p->ring);
    for (size_t k = 0; k < p->work->terms; k++)
        MUST(gr_set(gr_mat_entry_ptr(by_rows, k / width, k % width, p->ring),
                    ENTRY(p->coefficients, k), p->ring));
    MUST(gr_mat_transpose(by_columns, by_rows, p->ring));
#define DOT(out, a, a_row, b, b_row)                                                               \
    MUST(_gr_vec_dot(out, NULL, 0, gr_mat_entry_ptr(a, a_row, 0, p->ring),                         \
                     gr_mat_entry_ptr(b, b_row, 0, p->ring), (a)->c, p->ring))
    double best = INFINITY;
    if (blocks) {
        TIME_BEST(best, 3, {
            for (size_t i = 0; i < block; i++) fill_tables(p, babies, giants, i, i, cut);
            MUST(gr_mat_mul(rows, babies, by_columns, p->ring));
            for (size_t i = 0; i < block; i++) DOT(p->value, rows, i, giants, i);
        });
        best /= block;
    }
    SAMPLE(best, {
        fill_tables(p, babies, giants, 0, i, cut);
        for (size_t r = 0; r < height; r++)
            DOT(gr_mat_entry_ptr(rows, 0, r, p->ring), by_rows, r, babies, 0);
        DOT(p->value, rows, 0, giants, 0);
    });
    for (int k = 0; k < 5; k++) gr_mat_clear(all[k], p->ring);
    return best;
}

double flint_composed(const workload *work) {
    double best = INFINITY;
    if (work->ring == RATIONAL) return best;
    peer *p = open_peer(work, working_precision(work), 100000);
    SAMPLE(best, nested_value(p, ENTRY(p->coordinates, i * p->m)));
    size_t last_cut = work->ring == INTEGER ? p->m - 1 : FLINT_MIN((p->m + 1) / 2, p->m - 1);
    for (size_t cut = p->m / 2; work->is_box && cut <= last_cut; cut++)
        best = fmin(best, split_time(p, cut, (int)option_number("blocks", 1)));
    return best;
}

/* The polynomial over Q. Over C it has only the real parts, which favours FLINT. */
static void make_mpoly(const peer *p, fmpq_mpoly_t f, fmpq_mpoly_ctx_t context) {
    fmpz_t c;
    fmpz_init(c);
    fmpq_mpoly_ctx_init(context, p->m, ORD_LEX);
    fmpq_mpoly_init(f, context);
    fmpq_one(f->content);
    for (size_t k = 0; k < p->work->terms; k++) {
        fmpz_set_mpz(c, p->work->coefficients.re[k]);
        fmpz_mpoly_push_term_fmpz_ui(f->zpoly, c, p->work->exponents + k * p->m, context->zctx);
    }
    fmpz_mpoly_sort_terms(f->zpoly, context->zctx);
    fmpz_mpoly_combine_like_terms(f->zpoly, context->zctx);
    if (p->work->ring == RATIONAL) fmpq_mpoly_reduce(f, context);
}

static int is_word_modular(const workload *work) {
    return work->ring == MODULAR && mpz_fits_ulong_p(work->modulus);
}

double flint_one_point(const workload *work) {
    peer *p = open_peer(work, working_precision(work), 100000);
    double best = INFINITY;
    fmpq_mpoly_ctx_t context;
    fmpq_mpoly_t f;
    void **point = malloc(p->m * sizeof *point);
    make_mpoly(p, f, context);
    if (work->ring > MODULAR) {
        SAMPLE(best, {
            for (size_t j = 0; j < p->m; j++) point[j] = ENTRY(p->coordinates, i * p->m + j);
            if (work->ring == RATIONAL)
                fmpq_mpoly_evaluate_all_fmpq(p->value, f, (fmpq **)point, context);
            else
                fmpz_mpoly_evaluate_all_fmpz(p->value, f->zpoly, (fmpz **)point, context->zctx);
        });
    }
    if (work->ring != RATIONAL && work->terms < 100000)
        SAMPLE(best,
               MUST(gr_fmpz_mpoly_evaluate(p->value, f->zpoly, ENTRY(p->coordinates, i * p->m),
                                           context->zctx, p->ring)));
    if (p->m == 1 && work->is_box && work->ring <= MODULAR)
        SAMPLE(best, MUST(_gr_poly_evaluate_rectangular(p->value, p->coefficients, work->terms,
                                                        ENTRY(p->coordinates, i), p->ring)));
    if (is_word_modular(work)) {
        nmod_mpoly_ctx_t words;
        nmod_mpoly_t g;
        nmod_mpoly_ctx_init(words, p->m, ORD_LEX, mpz_get_ui(work->modulus));
        nmod_mpoly_init(g, words);
        for (size_t k = 0; k < work->terms; k++)
            nmod_mpoly_push_term_ui_ui(g, ((ulong *)p->coefficients)[k], work->exponents + k * p->m,
                                       words);
        nmod_mpoly_sort_terms(g, words);
        nmod_mpoly_combine_like_terms(g, words);
        SAMPLE(best, nmod_mpoly_evaluate_all_ui(g, ENTRY(p->coordinates, i * p->m), words));
    }
    return best;
}

double flint_multipoint(const workload *work) {
    if (work->variables > 1 || !work->is_box) return INFINITY;
    double took;
    if (is_word_modular(work)) {
        peer *p = open_peer(work, 0, work->points);
        nmod_t modulus;
        ulong *values = malloc(8 * work->points);
        nmod_init(&modulus, mpz_get_ui(work->modulus));
        TIME_BEST(took, 2,
                  _nmod_poly_evaluate_nmod_vec_fast(values, p->coefficients, work->terms,
                                                    p->coordinates, work->points, modulus));
        return took / work->points;
    }
    /* The balls widen with the degree, so the precision rises until they are narrow enough. */
    for (slong precision = working_precision(work);
         work->ring <= COMPLEX && option_number("balls", 0); precision += precision / 2) {
        peer *p = open_peer(work, precision, work->points);
        gr_ptr values = gr_heap_init_vec(work->points, p->ring);
        double start = seconds_now();
        if (work->ring == REAL)
            _arb_poly_evaluate_vec_fast(values, p->coefficients, work->terms, p->coordinates,
                                        work->points, precision);
        else
            _acb_poly_evaluate_vec_fast(values, p->coefficients, work->terms, p->coordinates,
                                        work->points, precision);
        took = seconds_now() - start;
        size_t narrow = 0, balls = work->points * (work->ring == REAL ? 1 : 2);
        while (narrow < balls &&
               mag_cmp_2exp_si(arb_radref((arb_ptr)values + narrow), -(slong)work->bits) < 0)
            narrow++;
        if (narrow == balls) return took / work->points;
        if (took > option_number("balls", 0)) break;
    }
    return INFINITY;
}

static void fmpz_set_view(fmpz_t to, mme_int view) {
    mpz_t borrowed;
    fmpz_set_mpz(to, mpz_roinit_n(borrowed, view.limbs, view.size));
}

static int agrees(peer *p, mme_vector *const parts[2], size_t index, gr_srcptr truth) {
    mme_int above, below;
    int64_t exponent;
    fmpq_t ours;
    fmpq_init(ours);
    if (p->work->ring > COMPLEX) {
        require_ok(mme_vector_get_fraction(parts[0], index, &above, &below));
        fmpz_set_view(fmpq_numref(ours), above);
        fmpz_set_view(fmpq_denref(ours), below);
        MUST(gr_set_fmpq(p->value, ours, p->ring));
        int in_range = p->work->ring != MODULAR ||
                       (above.size >= 0 &&
                        fmpz_bits(fmpq_numref(ours)) <= mpz_sizeinbase(p->work->modulus, 2));
        return in_range && fmpq_is_canonical(ours) && gr_equal(p->value, truth, p->ring) == T_TRUE;
    }
    acb_t error;
    mag_t size;
    acb_init(error);
    mag_init(size);
    for (int part = 0; part <= (p->work->ring == COMPLEX); part++) {
        arb_ptr ball = acb_realref(error) + part;
        require_ok(mme_vector_get_dyadic(parts[part], index, &above, &exponent));
        fmpz_set_view(fmpq_numref(ours), above);
        arb_mul_2exp_si(ball, (arb_srcptr)truth + part, p->work->bits);
        arb_sub_fmpz(ball, ball, fmpq_numref(ours), 64);
    }
    acb_get_mag(size, error);
    return exponent == -(int64_t)p->work->bits && mag_cmp_2exp_si(size, 0) < 0;
}

void flint_verify(const workload *work, const mme_vector *results) {
    peer *p = open_peer(work, 3 * working_precision(work), 1);
    mme_vector *parts[2];
    require_ok(mme_vector_real_part(results, &parts[0]));
    require_ok(mme_vector_imag_part(results, &parts[1]));
    double start = seconds_now();
    for (size_t k = 0; k < 100 && (k < 3 || seconds_now() - start < SAMPLE_SECONDS); k++) {
        size_t index = work->points - 1 - k * 2654435761u % work->points;
        for (size_t j = 0; j < p->m; j++)
            convert(p, ENTRY(p->coordinates, j), &work->coordinates, index * p->m + j);
        if (!agrees(p, parts, index, nested_value(p, p->coordinates))) {
            fprintf(stderr, "libmme's value at point %zu is wrong\n", index);
            exit(1);
        }
    }
}
