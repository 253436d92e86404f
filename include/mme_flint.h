/* Adapters for FLINT 2.9 and 3.x: its polynomials in, and fmpz, fmpq and fq_nmod in and out.
 * mme_arb.h has the balls. */
#ifndef MME_FLINT_H
#define MME_FLINT_H
#include "mme_gmp.h" /* first: FLINT 3 declares its GMP functions only after gmp.h */

/* FLINT 2.9 has parameters named I, which <complex.h> defines. */
#pragma push_macro("I")
#undef I
#include <flint/fmpq.h>
#include <flint/fmpq_mpoly.h>
#include <flint/fmpq_vec.h>
#include <flint/fmpz.h>
#include <flint/fmpz_mod_mpoly.h>
#include <flint/fmpz_mpoly.h>
#include <flint/fq_nmod.h>
#include <flint/fq_nmod_mpoly.h>
#include <flint/mpoly.h>
#include <flint/nmod_mpoly.h>
#include <flint/nmod_poly.h>
#pragma pop_macro("I")

/* A view of `value`, valid while that and `limb`, which holds a small one, are unchanged. */
static inline mme_int mme_int_from_fmpz(const fmpz_t value, uint64_t *limb) {
    if (COEFF_IS_MPZ(*value)) return mme_int_from_mpz(COEFF_TO_PTR(*value));
    mme_int view;
    *limb = (uint64_t)FLINT_ABS(*value);
    view.limbs = limb;
    view.size = (*value > 0) - (*value < 0);
    return view;
}

/* fmpz_set_mpz is undeclared if the host included FLINT 3 before gmp.h. */
static inline void mme_int_to_fmpz(fmpz_t value, mme_int view) {
    if (view.size)
        fmpz_set_ui_array(value, (const ulong *)view.limbs, (slong)FLINT_ABS(view.size));
    else
        fmpz_zero(value);
    if (view.size < 0) fmpz_neg(value, value);
}

/* The numbers at `values`, or with `parts` = 2 the fractions that pairs of them make. */
static inline mme_status mme_vector_from_fmpz_parts(const fmpz *values, size_t parts, size_t count,
                                                    mme_vector **out) {
    if (!values && count) return mme_set_error(MME_INVALID_ARGUMENT, "values is NULL");
    mme_int *views =
        (mme_int *)mme_adapter_allocate(count, parts * (sizeof(mme_int) + sizeof(uint64_t)));
    if (!views) return MME_OUT_OF_MEMORY;
    uint64_t *limbs = (uint64_t *)(views + parts * count);
    for (size_t i = 0; i < parts * count; i++)
        views[i % parts * count + i / parts] = mme_int_from_fmpz(values + i, limbs + i);
    mme_status status = parts == 1 ? mme_vector_from_ints(views, count, out)
                                   : mme_vector_from_fractions(views, views + count, count, out);
    free(views);
    return status;
}

static inline mme_status mme_vector_from_fmpz(const fmpz *values, size_t count, mme_vector **out) {
    return mme_vector_from_fmpz_parts(values, 1, count, out);
}

static inline mme_status mme_vector_from_fmpq(const fmpq *values, size_t count, mme_vector **out) {
    return mme_vector_from_fmpz_parts((const fmpz *)values, 2, count, out);
}

static inline mme_status mme_vector_get_fmpz(const mme_vector *vector, size_t index, fmpz_t value) {
    mme_int view;
    mme_status status = mme_vector_get_int(vector, index, &view);
    if (status == MME_OK) mme_int_to_fmpz(value, view);
    return status;
}

static inline mme_status mme_vector_get_fmpq(const mme_vector *vector, size_t index, fmpq_t value) {
    mme_int numerator, denominator;
    mme_status status = mme_vector_get_fraction(vector, index, &numerator, &denominator);
    if (status != MME_OK) return status;
    mme_int_to_fmpz(fmpq_numref(value), numerator);
    mme_int_to_fmpz(fmpq_denref(value), denominator);
    return MME_OK;
}

/* Writes the exponents of one of FLINT's packed terms to `row`. */
static inline mme_status mme_adapter_unpack_term(ulong *row, const ulong *exponents,
                                                 flint_bitcnt_t bits, size_t term,
                                                 const mpoly_ctx_struct *shape) {
    if (!shape->nvars) return MME_OK;
    if (bits > FLINT_BITS && !mpoly_term_exp_fits_ui((ulong *)exponents, bits, (slong)term, shape))
        return mme_set_error(MME_LIMIT_EXCEEDED, "an exponent does not fit in 64 bits");
    mpoly_get_monomial_ui(row, exponents + term * mpoly_words_per_exp(bits, shape), bits, shape);
    return MME_OK;
}

/* The polynomial with FLINT's packed `exponents`. It frees `coefficients`. */
static inline mme_status mme_poly_from_packed(const ulong *exponents, flint_bitcnt_t bits,
                                              const mpoly_ctx_struct *shape,
                                              mme_vector *coefficients, mme_poly **out) {
    size_t terms = mme_vector_length(coefficients), variables = (size_t)shape->nvars;
    ulong *rows = (ulong *)mme_adapter_allocate(terms, variables * sizeof(ulong));
    mme_status status = rows ? MME_OK : MME_OUT_OF_MEMORY;
    for (size_t term = 0; term < terms && status == MME_OK; term++)
        status = mme_adapter_unpack_term(rows + term * variables, exponents, bits, term, shape);
    if (status == MME_OK)
        status = mme_poly_sparse(variables, (const uint64_t *)rows, coefficients, out);
    mme_vector_free(coefficients);
    free(rows);
    return status;
}

static inline mme_status mme_poly_from_fmpz_mpoly(const fmpz_mpoly_t f,
                                                  const fmpz_mpoly_ctx_t context, mme_poly **out) {
    mme_vector *coefficients;
    mme_status status = mme_vector_from_fmpz(f->coeffs, (size_t)f->length, &coefficients);
    return status ? status
                  : mme_poly_from_packed(f->exps, f->bits, context->minfo, coefficients, out);
}

static inline mme_status mme_poly_from_fmpq_mpoly(const fmpq_mpoly_t f,
                                                  const fmpq_mpoly_ctx_t context, mme_poly **out) {
    slong terms = f->zpoly->length;
    fmpq *values = _fmpq_vec_init(terms + 1);
    mme_vector *coefficients;
    for (slong term = 0; term < terms; term++)
        fmpq_mul_fmpz(values + term, f->content, f->zpoly->coeffs + term);
    mme_status status = mme_vector_from_fmpq(values, (size_t)terms, &coefficients);
    _fmpq_vec_clear(values, terms + 1);
    return status ? status
                  : mme_poly_from_packed(f->zpoly->exps, f->zpoly->bits, context->zctx->minfo,
                                         coefficients, out);
}

/* The coefficients come in as integers: give the modulus to mme_evaluate_mod. */
static inline mme_status mme_poly_from_nmod_mpoly(const nmod_mpoly_t f,
                                                  const nmod_mpoly_ctx_t context, mme_poly **out) {
    mme_vector *coefficients;
    mme_status status =
        mme_vector_from_u64((const uint64_t *)f->coeffs, (size_t)f->length, &coefficients);
    return status ? status
                  : mme_poly_from_packed(f->exps, f->bits, context->minfo, coefficients, out);
}

/* Likewise. */
static inline mme_status mme_poly_from_fmpz_mod_mpoly(const fmpz_mod_mpoly_t f,
                                                      const fmpz_mod_mpoly_ctx_t context,
                                                      mme_poly **out) {
    mme_vector *coefficients;
    mme_status status = mme_vector_from_fmpz(f->coeffs, (size_t)f->length, &coefficients);
    return status ? status
                  : mme_poly_from_packed(f->exps, f->bits, context->minfo, coefficients, out);
}

/* The last two arguments of mme_evaluate_extension for a field. `modulus` is a view into `field`. */
static inline mme_status mme_relation_from_fq_nmod(const fq_nmod_ctx_t field, mme_vector **relation,
                                                   mme_int *modulus) {
    if (!modulus) return mme_set_error(MME_INVALID_ARGUMENT, "modulus is NULL");
    const nmod_poly_struct *g = field->modulus;
    const mme_status status =
        mme_vector_from_u64((const uint64_t *)g->coeffs, (size_t)g->length, relation);
    if (!status) modulus->limbs = (const uint64_t *)&g->mod.n, modulus->size = 1;
    return status;
}

/* Each of `count` elements becomes as many numbers as the field's degree. */
static inline mme_status mme_vector_from_fq_nmod(const fq_nmod_struct *values, size_t count,
                                                 const fq_nmod_ctx_t field, mme_vector **out) {
    if (!values && count) return mme_set_error(MME_INVALID_ARGUMENT, "values is NULL");
    const size_t degree = (size_t)fq_nmod_ctx_degree(field);
    for (size_t i = 0; i < count; i++)
        if ((size_t)values[i].length > degree || values[i].mod.n != field->modulus->mod.n)
            return mme_adapter_fail(MME_INVALID_ARGUMENT, "values[%zu] is not in the field", i);
    uint64_t *digits = (uint64_t *)mme_adapter_allocate(count, degree * sizeof *digits);
    if (!digits) return MME_OUT_OF_MEMORY;
    for (size_t i = 0; i < count * degree; i++)
        digits[i] = nmod_poly_get_coeff_ui(values + i / degree, (slong)(i % degree));
    const mme_status status = mme_vector_from_u64(digits, count * degree, out);
    free(digits);
    return status;
}

/* `index` counts elements. A failure leaves `value` as it was. */
static inline mme_status mme_vector_get_fq_nmod(const mme_vector *vector, size_t index,
                                                fq_nmod_t value, const fq_nmod_ctx_t field) {
    const size_t degree = (size_t)fq_nmod_ctx_degree(field);
    if (index >= mme_vector_length(vector) / degree)
        return mme_adapter_fail(MME_INVALID_ARGUMENT, "element %zu is out of range", index);
    fq_nmod_t element;
    fmpz_t digit = {0};
    mme_status status = MME_OK;
    fq_nmod_init(element, field);
    for (size_t i = degree; i-- && !(status = mme_vector_get_fmpz(vector, index * degree + i, digit));)
        nmod_poly_set_coeff_ui(element, (slong)i, fmpz_fdiv_ui(digit, field->modulus->mod.n));
    if (!status) fq_nmod_swap(value, element, field);
    fq_nmod_clear(element, field);
    fmpz_clear(digit);
    return status;
}

/* The result has one more variable, the last, for the field's generator. */
static inline mme_status mme_poly_from_fq_nmod_mpoly(const fq_nmod_mpoly_t f,
                                                     const fq_nmod_mpoly_ctx_t context,
                                                     mme_poly **out) {
    const size_t degree = (size_t)fq_nmod_ctx_degree(context->fqctx),
                 width = (size_t)context->minfo->nvars + 1, digits = (size_t)f->length * degree;
    size_t terms = 0;
    for (size_t i = 0; i < digits; i++) terms += f->coeffs[i] != 0;
    ulong *rows = (ulong *)mme_adapter_allocate(terms, (width + 1) * sizeof(ulong));
    if (!rows) return MME_OUT_OF_MEMORY;
    ulong *row = rows, *values = rows + terms * width, *value = values;
    mme_vector *coefficients = NULL;
    mme_status status = MME_OK;
    for (size_t i = 0; i < digits && !status; i++) {
        if (!f->coeffs[i]) continue;
        status = mme_adapter_unpack_term(row, f->exps, f->bits, i / degree, context->minfo);
        row[width - 1] = i % degree, row += width;
        *value++ = f->coeffs[i];
    }
    if (!status) status = mme_vector_from_u64((const uint64_t *)values, terms, &coefficients);
    if (!status) status = mme_poly_sparse(width, (const uint64_t *)rows, coefficients, out);
    mme_vector_free(coefficients);
    free(rows);
    return status;
}

#endif
