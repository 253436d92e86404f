/* Adapters for PARI's GEN.
 *
 * They work on the PARI stack, so they may raise its overflow error. They then leak nothing, and
 * no frame of the library lies between them and the handler. */
#ifndef MME_PARI_H
#define MME_PARI_H
#include "mme.h"
/* PARI has parameters named I, which <complex.h> defines. */
#pragma push_macro("I")
#undef I
#include <pari/pari.h>
#pragma pop_macro("I")

/* A view of a t_INT. Its limbs are copied to the PARI stack, since their order depends on PARI's
 * kernel. */
static inline mme_int mme_int_from_gen(GEN value) {
    long count = lgefint(value) - 2;
    uint64_t *limbs = (uint64_t *)new_chunk((size_t)count + 1);
    for (long i = 0; i < count; i++) limbs[i] = (uint64_t)*int_W(value, i);
    mme_int view;
    view.limbs = limbs;
    view.size = signe(value) * count;
    return view;
}

static inline GEN mme_int_to_gen(mme_int view) {
    long count = labs(view.size);
    if (!count) return gen_0;
    GEN value = cgeti(count + 2);
    value[1] = evalsigne(view.size < 0 ? -1 : 1) | evallgefint(count + 2);
    for (long i = 0; i < count; i++) *int_W(value, i) = (long)view.limbs[i];
    return value;
}

/* One part of each number of a vector, on the PARI stack. */
typedef struct {
    mme_int *numerators, *denominators;
    int64_t *exponents;
} mme_pari_parts;

/* Reads the real or imaginary parts of `values`, and returns whether all have a usable type. */
static inline int mme_pari_read_parts(GEN values, int imaginary, mme_pari_parts *parts) {
    long count = lg(values) - 1, fractions = 0;
    GEN numbers = cgetg(count + 1, t_VEC);
    for (long i = 1; i <= count; i++) {
        GEN x = gel(values, i);
        x = typ(x) == t_COMPLEX ? gel(x, 1 + imaginary) : imaginary ? gen_0 : x;
        if (typ(x) != t_INT && typ(x) != t_FRAC && typ(x) != t_REAL) return 0;
        fractions += typ(x) == t_FRAC;
        gel(numbers, i) = x;
    }
    parts->numerators = (mme_int *)new_chunk(2 * (size_t)count + 1);
    parts->denominators = fractions ? (mme_int *)new_chunk(2 * (size_t)count) : NULL;
    parts->exponents = (int64_t *)new_chunk((size_t)count + 1);
    for (long i = 0; i < count; i++) {
        GEN x = gel(numbers, i + 1);
        long shift = 0;
        if (typ(x) == t_REAL) x = signe(x) ? mantissa_real(x, &shift) : gen_0;
        if (fractions && shift) x = gmul2n(x, -shift);
        parts->numerators[i] = mme_int_from_gen(typ(x) == t_FRAC ? gel(x, 1) : x);
        if (fractions)
            parts->denominators[i] = mme_int_from_gen(typ(x) == t_FRAC ? gel(x, 2) : gen_1);
        parts->exponents[i] = -shift;
    }
    return 1;
}

/* From a t_VEC or t_COL of t_INT, t_FRAC, t_REAL (taken exactly), and t_COMPLEX of those. */
static inline mme_status mme_vector_from_gen(GEN values, mme_vector **out) {
    if (!values || !is_vec_t(typ(values)))
        return mme_set_error(MME_INVALID_ARGUMENT, "values is not a t_VEC or t_COL");
    pari_sp top = avma;
    size_t count = (size_t)lg(values) - 1;
    int is_complex = 0;
    mme_pari_parts parts[2];
    mme_vector *vectors[2] = {NULL, NULL};
    mme_status status = MME_OK;
    for (size_t i = 1; i <= count; i++) is_complex |= typ(gel(values, i)) == t_COMPLEX;
    for (int part = 0; part <= is_complex && !status; part++)
        if (!mme_pari_read_parts(values, part, parts + part))
            status = mme_set_error(MME_INVALID_ARGUMENT,
                                   "a number is not a t_INT, t_FRAC, t_REAL or t_COMPLEX of those");
    for (int part = 0; part <= is_complex && !status; part++) {
        mme_pari_parts *p = parts + part;
        mme_vector **place = is_complex ? vectors + part : out;
        status = p->denominators
                     ? mme_vector_from_fractions(p->numerators, p->denominators, count, place)
                     : mme_vector_from_dyadics(p->numerators, p->exponents, count, place);
    }
    if (is_complex && !status) status = mme_vector_from_parts(vectors[0], vectors[1], out);
    mme_vector_free(vectors[0]);
    mme_vector_free(vectors[1]);
    set_avma(top);
    return status;
}

/* The terms of a nested polynomial, counted at first and then written. */
typedef struct {
    GEN variables, coefficients;
    uint64_t *row, *exponents;
    long count;
} mme_pari_terms;

/* Returns whether every variable of `f` is listed. */
static inline int mme_pari_walk(GEN f, mme_pari_terms *terms) {
    long variables = lg(terms->variables) - 1, place = 0;
    if (typ(f) != t_POL) {
        if (isexactzero(f)) return 1;
        if (terms->coefficients) {
            for (long j = 0; j < variables; j++)
                terms->exponents[terms->count * variables + j] = terms->row[j];
            gel(terms->coefficients, terms->count + 1) = f;
        }
        return ++terms->count > 0;
    }
    if (degpol(f) < 1) return degpol(f) < 0 || mme_pari_walk(gel(f, 2), terms);
    while (place < variables && varn(gel(terms->variables, place + 1)) != varn(f)) place++;
    int listed = place < variables;
    for (long e = degpol(f); listed && e >= 0; e--) {
        terms->row[place] = (uint64_t)e;
        listed = mme_pari_walk(gel(f, e + 2), terms);
    }
    return listed;
}

/* From a polynomial or a number. `variables` is a t_VEC such as [x, y], in the points' order. */
static inline mme_status mme_poly_from_gen(GEN f, GEN variables, mme_poly **out) {
    if (!f || !variables || !is_vec_t(typ(variables)))
        return mme_set_error(MME_INVALID_ARGUMENT, "variables is not a t_VEC");
    size_t width = (size_t)lg(variables) - 1;
    for (size_t j = 1; j <= width; j++) {
        int is_new = gequalX(gel(variables, j));
        for (size_t k = 1; is_new && k < j; k++)
            is_new = varn(gel(variables, k)) != varn(gel(variables, j));
        if (!is_new)
            return mme_set_error(MME_INVALID_ARGUMENT,
                                 "variables does not list distinct variables");
    }
    pari_sp top = avma;
    mme_pari_terms terms = {variables, NULL, (uint64_t *)(zero_zv((long)width) + 1), NULL, 0};
    mme_vector *coefficients = NULL;
    mme_status status = MME_OK;
    if (mme_pari_walk(f, &terms)) {
        terms.coefficients = cgetg(terms.count + 1, t_VEC);
        terms.exponents = (uint64_t *)new_chunk((size_t)terms.count * width + 1);
        terms.count = 0;
        mme_pari_walk(f, &terms);
        status = mme_vector_from_gen(terms.coefficients, &coefficients);
    } else {
        status = mme_set_error(MME_INVALID_ARGUMENT,
                               "the polynomial has a variable that variables does not list");
    }
    if (!status) status = mme_poly_sparse(width, terms.exponents, coefficients, out);
    mme_vector_free(coefficients);
    set_avma(top);
    return status;
}

/* Views of one part of a number: a fraction, or with no denominator an approximation. */
typedef struct {
    mme_int numerator, denominator;
    int64_t exponent;
} mme_pari_number;

static inline GEN mme_pari_number_to_gen(const mme_pari_number *number) {
    GEN above = mme_int_to_gen(number->numerator);
    if (number->denominator.size) {
        GEN below = mme_int_to_gen(number->denominator);
        return equali1(below) ? above : mkfrac(above, below);
    }
    /* PARI's exponents have 62 bits. */
    if (!signe(above)) return real_0_bit(maxss(number->exponent, -(1L << 59)));
    GEN real = itor(above, nbits2prec(expi(above) + 1));
    shiftr_inplace(real, number->exponent);
    return real;
}

/* Sets `out` to a t_VEC: of t_REAL that hold approximate results exactly, or else of t_INT and
 * t_FRAC, or of t_COMPLEX of those. */
static inline mme_status mme_vector_to_gen(const mme_vector *vector, GEN *out) {
    if (!out) return mme_set_error(MME_INVALID_ARGUMENT, "out is NULL");
    pari_sp top = avma;
    size_t count = mme_vector_length(vector), parts = mme_vector_is_complex(vector) ? 2 : 1;
    mme_pari_number *numbers =
        (mme_pari_number *)stack_calloc((count * parts + 1) * sizeof *numbers);
    mme_vector *handles[2] = {NULL, NULL};
    GEN values = cgetg((long)count + 1, t_VEC);
    mme_status status = mme_vector_real_part(vector, handles);
    if (!status) status = mme_vector_imag_part(vector, handles + 1);
    for (size_t i = 0; i < count * parts && !status; i++) {
        mme_pari_number *n = numbers + i;
        status =
            mme_vector_is_approximate(handles[i % parts])
                ? mme_vector_get_dyadic(handles[i % parts], i / parts, &n->numerator, &n->exponent)
                : mme_vector_get_fraction(handles[i % parts], i / parts, &n->numerator,
                                          &n->denominator);
    }
    /* The views need the handles, which an overflow of the stack must not leak. */
    mme_vector *volatile real = handles[0], *volatile imag = handles[1];
    volatile mme_status outcome = status;
    pari_CATCH(CATCH_ALL) {
        mme_vector_free(real);
        mme_vector_free(imag);
        pari_err(0, pari_err_last());
    }
    pari_TRY {
        for (size_t i = 0; i < count && !outcome; i++) {
            GEN re = mme_pari_number_to_gen(numbers + i * parts),
                im = parts == 2 ? mme_pari_number_to_gen(numbers + 2 * i + 1) : gen_0;
            gel(values, i + 1) = isintzero(im) ? re : mkcomplex(re, im);
        }
    }
    pari_ENDCATCH mme_vector_free(real);
    mme_vector_free(imag);
    if (outcome)
        set_avma(top);
    else
        *out = gerepilecopy(top, values);
    return outcome;
}

#endif
