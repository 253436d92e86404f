/* Adapters for MPFR's mpfr_t. An array is given by its first element, as in mme_gmp.h. */
#ifndef MME_MPFR_H
#define MME_MPFR_H
#include "mme_gmp.h"
#include <mpfr.h>
#include <stdio.h>

/* Takes the exact values of finite numbers. */
static inline mme_status mme_vector_from_mpfr(mpfr_srcptr first, size_t count, mme_vector **out) {
    if (!first && count) return mme_set_error(MME_INVALID_ARGUMENT, "first is NULL");
    mme_int *views = (mme_int *)mme_adapter_allocate(count, sizeof(mme_int) + sizeof(int64_t));
    if (!views) return MME_OUT_OF_MEMORY;
    int64_t *exponents = (int64_t *)(views + count);
    mme_status status = MME_OK;
    for (size_t i = 0; i < count && status == MME_OK; i++) {
        mpfr_srcptr value = first + i;
        if (!mpfr_number_p(value)) {
            char message[64];
            snprintf(message, sizeof message, "values[%zu] is NaN or infinite", i);
            status = mme_set_error(MME_INVALID_ARGUMENT, message);
        } else if (!mpfr_zero_p(value)) {
            int64_t limbs = (mpfr_get_prec(value) + 63) / 64;
            views[i].limbs = (const uint64_t *)mpfr_custom_get_significand(value);
            views[i].size = mpfr_signbit(value) ? -limbs : limbs;
            exponents[i] = mpfr_get_exp(value) - 64 * limbs;
        }
    }
    if (status == MME_OK) status = mme_vector_from_dyadics(views, exponents, count, out);
    free(views);
    return status;
}

/* Rounds a stored number to the precision of `value`. */
static inline mme_status mme_vector_get_mpfr(const mme_vector *vector, size_t index, mpfr_ptr value,
                                             mpfr_rnd_t rounding) {
    mme_int mantissa;
    int64_t exponent;
    if (mme_vector_get_dyadic(vector, index, &mantissa, &exponent) == MME_OK) {
        mpz_t borrowed;
        mpfr_set_z_2exp(value, mme_int_as_mpz(borrowed, mantissa), exponent, rounding);
        return MME_OK;
    }
    mpq_t fraction;
    mpq_init(fraction);
    mme_status status = mme_vector_get_mpq(vector, index, fraction);
    if (status == MME_OK) mpfr_set_q(value, fraction, rounding);
    mpq_clear(fraction);
    return status;
}

/* Sets `value` to number `index` within one ulp of its precision, and returns 0. Any single MPFR
 * function on exact arguments does that; a chain of them does not. */
typedef int (*mme_mpfr_fn)(mpfr_ptr value, size_t index, void *user);

typedef struct {
    mme_mpfr_fn function;
    void *user;
} mme_mpfr_closure;

static inline int32_t mme_mpfr_oracle(void *user, size_t index, uint64_t bits, mme_reply *reply) {
    const mme_mpfr_closure *closure = (const mme_mpfr_closure *)user;
    mpfr_t value;
    mpz_t rounded;
    int32_t failure;
    mpfr_init2(value, (mpfr_prec_t)bits + 10);
    /* An ulp must be at most 2^-(bits+2), so a large number takes a second call. */
    while (!(failure = closure->function(value, index, closure->user)) && mpfr_regular_p(value) &&
           mpfr_get_exp(value) > mpfr_get_prec(value) - (mpfr_prec_t)bits - 2) {
        if ((failure = mpfr_get_exp(value) > 1 << 30)) break;
        mpfr_set_prec(value, mpfr_get_exp(value) + (mpfr_prec_t)bits + 4);
    }
    mpz_init(rounded);
    if (!failure) mpfr_mul_2ui(value, value, bits, MPFR_RNDN);
    if (!failure && !(failure = !mpfr_number_p(value))) {
        mpfr_get_z(rounded, value, MPFR_RNDN);
        failure = mme_reply_mpz(reply, rounded);
    }
    mpz_clear(rounded);
    mpfr_clear(value);
    return failure;
}

/* `count` numbers that `function` computes. `user` must outlive the vector and all that uses it. */
static inline mme_status mme_vector_from_mpfr_function(mme_mpfr_fn function, void *user,
                                                       size_t count, mme_vector **out) {
    if (!function) return mme_set_error(MME_INVALID_ARGUMENT, "function is NULL");
    mme_mpfr_closure *closure = (mme_mpfr_closure *)mme_adapter_allocate(1, sizeof *closure);
    if (!closure) return MME_OUT_OF_MEMORY;
    closure->function = function;
    closure->user = user;
    mme_status status = mme_vector_from_oracle(mme_mpfr_oracle, closure, free, count, out);
    if (status != MME_OK) free(closure);
    return status;
}

#endif
