/* Adapters for PARI's GEN.
 *
 * They work on the PARI stack, so they may raise its overflow error. They then leak nothing, and
 * no frame of the library lies between them and the handler. */
#ifndef MME_PARI_H
#define MME_PARI_H
#include "mme_adapter.h"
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

/* The part of `x` that keeps it from being a number that the library takes, or else NULL. */
static inline GEN mme_pari_unusable_part(GEN x) {
    for (int part = 1; part <= 2; part++) {
        GEN y = typ(x) == t_COMPLEX ? gel(x, part) : x;
        if (typ(y) != t_INT && typ(y) != t_FRAC && typ(y) != t_REAL) return y;
    }
    return NULL;
}

static inline void mme_pari_read_parts(GEN values, int imaginary, mme_pari_parts *parts) {
    long count = lg(values) - 1, fractions = 0;
    GEN numbers = cgetg(count + 1, t_VEC);
    for (long i = 1; i <= count; i++) {
        GEN x = gel(values, i);
        x = typ(x) == t_COMPLEX ? gel(x, 1 + imaginary) : imaginary ? gen_0 : x;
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
    for (size_t i = 1; i <= count; i++) {
        GEN unusable = mme_pari_unusable_part(gel(values, i));
        if (unusable)
            return mme_adapter_fail(
                MME_INVALID_ARGUMENT,
                "entry %zu has a %s, where a t_INT, t_FRAC, t_REAL or t_COMPLEX of those is needed",
                i, type_name(typ(unusable)));
        is_complex |= typ(gel(values, i)) == t_COMPLEX;
    }
    for (int part = 0; part <= is_complex; part++) mme_pari_read_parts(values, part, parts + part);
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

/* The first t_INTMOD's modulus among a number or the coefficients of a polynomial, or NULL. */
static inline GEN mme_pari_find_modulus(GEN x) {
    for (long i = 2; typ(x) == t_POL && i < lg(x); i++)
        if (typ(gel(x, i)) == t_INTMOD) return gmael(x, i, 1);
    return typ(x) == t_INTMOD ? gel(x, 1) : NULL;
}

/* The ring of a t_FFELT or a t_POLMOD. The modulus is 0 over Q. */
typedef struct {
    GEN element, relation, modulus;
} mme_pari_ring;

static inline mme_status mme_pari_read_ring(GEN element, mme_pari_ring *ring) {
    if (!element || (typ(element) != t_FFELT && typ(element) != t_POLMOD))
        return mme_set_error(MME_INVALID_ARGUMENT, "ring is not a t_FFELT or a t_POLMOD");
    const int is_field = typ(element) == t_FFELT;
    ring->element = element;
    ring->relation = is_field ? FF_mod(element) : gel(element, 1);
    ring->modulus = is_field ? FF_p_i(element) : mme_pari_find_modulus(ring->relation);
    if (!ring->modulus) ring->modulus = mme_pari_find_modulus(gel(element, 2));
    if (!ring->modulus) ring->modulus = gen_0;
    return typ(ring->relation) == t_POL && degpol(ring->relation) > 0
               ? MME_OK
               : mme_set_error(MME_INVALID_ARGUMENT, "the modulus of ring is a constant");
}

/* Writes the first `count` coefficients of `x`, a number of the base ring or a polynomial in the
 * relation's variable, as t_INT and t_FRAC. Returns whether it is one, and has no more. */
static inline int mme_pari_write_digits(GEN x, const mme_pari_ring *ring, long count, GEN *digits) {
    const int is_polynomial = typ(x) == t_POL;
    const long length = is_polynomial ? lgpol(x) : 1;
    if (length > count || (length > 1 && varn(x) != varn(ring->relation))) return 0;
    for (long i = 0; i < count; i++) {
        GEN digit = i >= length ? gen_0 : is_polynomial ? gel(x, i + 2) : x;
        if (typ(digit) == t_INTMOD && equalii(gel(digit, 1), ring->modulus)) digit = gel(digit, 2);
        if (!is_rational_t(typ(digit))) return 0;
        digits[i] = digit;
    }
    return 1;
}

/* Sets `digits` to those of a vector of elements, one element after another. */
static inline mme_status mme_pari_flatten(GEN values, const mme_pari_ring *ring, GEN *digits) {
    const long degree = degpol(ring->relation), kind = typ(ring->element);
    *digits = cgetg((lg(values) - 1) * degree + 1, t_VEC);
    for (long i = 1; i < lg(values); i++) {
        GEN x = gel(values, i);
        if (typ(x) == t_FFELT && kind == t_FFELT && FF_samefield(x, ring->element))
            x = FF_to_FpXQ_i(x);
        else if (typ(x) == t_POLMOD && kind == t_POLMOD && gequal(gel(x, 1), ring->relation))
            x = gel(x, 2);
        else if (typ(x) == t_POL)
            x = NULL;
        if (!x || !mme_pari_write_digits(x, ring, degree, &gel(*digits, (i - 1) * degree + 1)))
            return mme_adapter_fail(MME_INVALID_ARGUMENT, "entry %ld, a %s, is not in the ring", i,
                                    type_name(typ(gel(values, i))));
    }
    return MME_OK;
}

/* Gives each term one for each digit of its coefficient, with a last exponent for z. */
static inline mme_status mme_pari_spread_terms(mme_pari_terms *terms, const mme_pari_ring *ring) {
    const size_t degree = (size_t)degpol(ring->relation), width = (size_t)lg(terms->variables) - 1;
    GEN digits;
    const mme_status status = mme_pari_flatten(terms->coefficients, ring, &digits);
    if (status) return status;
    const size_t count = (size_t)lg(digits) - 1;
    uint64_t *exponents = (uint64_t *)new_chunk(count * (width + 1) + 1), *row = exponents;
    long kept = 0;
    for (size_t i = 0; i < count; i++) {
        if (isintzero(gel(digits, i + 1))) continue;
        memcpy(row, terms->exponents + i / degree * width, width * sizeof *row);
        row[width] = i % degree, row += width + 1;
        gel(digits, ++kept) = gel(digits, i + 1);
    }
    terms->coefficients = vecslice(digits, 1, kept), terms->exponents = exponents;
    return MME_OK;
}

/* `ring` is NULL for plain numbers. */
static inline mme_status mme_pari_read_poly(GEN f, GEN variables, const mme_pari_ring *ring,
                                            mme_poly **out) {
    if (!f || !variables || !is_vec_t(typ(variables)))
        return mme_set_error(MME_INVALID_ARGUMENT, "variables is not a t_VEC");
    size_t width = (size_t)lg(variables) - 1;
    for (size_t j = 1; j <= width; j++) {
        int is_new = gequalX(gel(variables, j));
        for (size_t k = 1; is_new && k < j; k++)
            is_new = varn(gel(variables, k)) != varn(gel(variables, j));
        if (!is_new)
            return mme_adapter_fail(
                MME_INVALID_ARGUMENT,
                "variables does not list distinct variables: see entry %zu, a %s", j,
                type_name(typ(gel(variables, j))));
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
        if (ring) status = mme_pari_spread_terms(&terms, ring);
        if (!status) status = mme_vector_from_gen(terms.coefficients, &coefficients);
    } else {
        status = mme_set_error(MME_INVALID_ARGUMENT,
                               "the polynomial has a variable that variables does not list");
    }
    if (!status) status = mme_poly_sparse(width + (ring != NULL), terms.exponents, coefficients, out);
    mme_vector_free(coefficients);
    set_avma(top);
    return status;
}

/* From a polynomial or a number. `variables` is a t_VEC such as [x, y], in the points' order. */
static inline mme_status mme_poly_from_gen(GEN f, GEN variables, mme_poly **out) {
    return mme_pari_read_poly(f, variables, NULL, out);
}

/* With no denominator, the number is an approximation. */
static inline GEN mme_pari_number_to_gen(const mme_adapter_real *number) {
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
    mme_adapter_real *numbers =
        (mme_adapter_real *)stack_calloc((count * parts + 1) * sizeof *numbers);
    mme_vector *handles[2] = {NULL, NULL};
    GEN values = cgetg((long)count + 1, t_VEC);
    mme_status status = mme_vector_real_part(vector, handles);
    if (!status) status = mme_vector_imag_part(vector, handles + 1);
    for (size_t i = 0; i < count * parts && !status; i++) {
        mme_adapter_real *n = numbers + i;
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

/* The calls below are for mme_evaluate_extension. `ring` is any t_FFELT or t_POLMOD of the ring. A
 * t_POLMOD is over Q, unless it or its modulus has a t_INTMOD. Inputs are its like, or t_INT, t_FRAC
 * and t_INTMOD of the base ring. */

/* Gives the last two arguments. The limbs of `modulus` lie on the PARI stack. */
static inline mme_status mme_relation_from_gen(GEN ring, mme_vector **relation, mme_int *modulus) {
    mme_pari_ring own;
    if (!modulus) return mme_set_error(MME_INVALID_ARGUMENT, "modulus is NULL");
    const pari_sp top = avma;
    mme_status status = mme_pari_read_ring(ring, &own);
    if (status) return set_avma(top), status;
    const mme_int view = mme_int_from_gen(own.modulus);
    GEN digits = cgetg(lgpol(own.relation) + 1, t_VEC);
    status = mme_pari_write_digits(own.relation, &own, lgpol(own.relation), &gel(digits, 1))
                 ? mme_vector_from_gen(digits, relation)
                 : mme_set_error(MME_INVALID_ARGUMENT,
                                 "the modulus of ring is not over Q, nor over one Z/nZ");
    if (status) return set_avma(top), status;
    *modulus = view;
    return MME_OK;
}

/* From a t_VEC or t_COL. Each entry becomes as many numbers as the ring's degree. */
static inline mme_status mme_vector_from_gen_in(GEN values, GEN ring, mme_vector **out) {
    if (!values || !is_vec_t(typ(values)))
        return mme_set_error(MME_INVALID_ARGUMENT, "values is not a t_VEC or t_COL");
    const pari_sp top = avma;
    mme_pari_ring own;
    GEN digits = NULL;
    mme_status status = mme_pari_read_ring(ring, &own);
    if (!status) status = mme_pari_flatten(values, &own, &digits);
    if (!status) status = mme_vector_from_gen(digits, out);
    set_avma(top);
    return status;
}

/* As mme_poly_from_gen. The result has one more variable, the last, for the ring's generator. */
static inline mme_status mme_poly_from_gen_in(GEN f, GEN variables, GEN ring, mme_poly **out) {
    const pari_sp top = avma;
    mme_pari_ring own;
    mme_status status = mme_pari_read_ring(ring, &own);
    if (!status) status = mme_pari_read_poly(f, variables, &own, out);
    set_avma(top);
    return status;
}

/* Sets `out` to a t_VEC of the ring's elements, from results of mme_evaluate_extension. */
static inline mme_status mme_vector_to_gen_in(const mme_vector *vector, GEN ring, GEN *out) {
    if (!out) return mme_set_error(MME_INVALID_ARGUMENT, "out is NULL");
    const pari_sp top = avma;
    mme_pari_ring own;
    GEN digits = NULL;
    mme_status status = mme_pari_read_ring(ring, &own);
    if (!status) status = mme_vector_to_gen(vector, &digits);
    const long degree = status ? 1 : degpol(own.relation), length = status ? 0 : lg(digits) - 1;
    int fits = length % degree == 0;
    for (long i = 1; i <= length; i++)
        fits &= signe(own.modulus) ? typ(gel(digits, i)) == t_INT : is_rational_t(typ(gel(digits, i)));
    if (!fits) status = mme_set_error(MME_INVALID_ARGUMENT, "the vector is not of the ring's elements");
    if (status) return set_avma(top), status;
    GEN values = cgetg(length / degree + 1, t_VEC);
    for (long i = 1; i < lg(values); i++) {
        GEN x = RgV_to_RgX(vecslice(digits, (i - 1) * degree + 1, i * degree), varn(own.relation));
        if (typ(ring) == t_FFELT)
            gel(values, i) = Fq_to_FF(FpX_red(x, own.modulus), ring);
        else if (signe(own.modulus))
            gel(values, i) = mkpolmod(simplify_shallow(FpX_to_mod(x, own.modulus)), own.relation);
        else
            gel(values, i) = mkpolmod(simplify_shallow(x), own.relation);
    }
    *out = gerepilecopy(top, values);
    return MME_OK;
}

#endif
