/* Adapters for MPFR's mpfr_t. An array is given by its first element, as in mme_gmp.h.
 * They leave MPFR's exponent range and flags as they found them. */
#ifndef MME_MPFR_H
#define MME_MPFR_H
#include "mme_gmp.h"
#include <mpfr.h>

/* The flags are kept one by one, since mpfr_flags_save needs MPFR 4. */
typedef struct {
    mpfr_exp_t least, most;
    int underflow, overflow, divided_by_zero, invalid, inexact, out_of_range;
} mme_mpfr_state;

/* Opens the widest exponent range, and returns the host's state. */
static inline mme_mpfr_state mme_mpfr_widen(void) {
    const mme_mpfr_state host = {mpfr_get_emin(),   mpfr_get_emax(),    mpfr_underflow_p(),
                                 mpfr_overflow_p(), mpfr_divby0_p(),    mpfr_nanflag_p(),
                                 mpfr_inexflag_p(), mpfr_erangeflag_p()};
    mpfr_set_emin(mpfr_get_emin_min());
    mpfr_set_emax(mpfr_get_emax_max());
    return host;
}

static inline void mme_mpfr_restore(const mme_mpfr_state *host) {
    mpfr_set_emin(host->least);
    mpfr_set_emax(host->most);
    mpfr_clear_flags();
    if (host->underflow) mpfr_set_underflow();
    if (host->overflow) mpfr_set_overflow();
    if (host->divided_by_zero) mpfr_set_divby0();
    if (host->invalid) mpfr_set_nanflag();
    if (host->inexact) mpfr_set_inexflag();
    if (host->out_of_range) mpfr_set_erangeflag();
}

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
            status = mme_adapter_fail(MME_INVALID_ARGUMENT, "values[%zu] is NaN or infinite", i);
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

/* Rounds a stored number to the precision of `value`. If that overflows or underflows MPFR's
 * current exponent range, the status is MME_NOT_REPRESENTABLE. */
static inline mme_status mme_vector_get_mpfr(const mme_vector *vector, size_t index, mpfr_ptr value,
                                             mpfr_rnd_t rounding) {
    mme_adapter_real number;
    mme_status status = mme_adapter_get_real(vector, index, &number);
    if (status != MME_OK) return status;
    const mme_mpfr_state host = mme_mpfr_widen();
    mpq_t borrowed;
    mpfr_t rounded;
    mpfr_init2(rounded, mpfr_get_prec(value));
    mme_int_as_mpz(mpq_numref(borrowed), number.numerator);
    if (number.denominator.size) {
        mme_int_as_mpz(mpq_denref(borrowed), number.denominator);
        mpfr_set_q(rounded, borrowed, rounding);
    } else {
        mpfr_set_z(rounded, mpq_numref(borrowed), rounding);
    }
    /* The number's exponent may lie outside even the widest range, so it is added last. */
    const mpfr_exp_t top = mpfr_zero_p(rounded) ? 0 : mpfr_get_exp(rounded);
    const int overflows = number.exponent > host.most - top;
    if (mpfr_zero_p(rounded))
        mpfr_set_zero(value, 1);
    else if (overflows || number.exponent < host.least - top)
        status = mme_adapter_fail(MME_NOT_REPRESENTABLE,
                                  "the number at index %zu %s MPFR's exponent range", index,
                                  overflows ? "overflows" : "underflows");
    else
        mpfr_mul_2si(value, rounded, number.exponent, MPFR_RNDN);
    mpfr_clear(rounded);
    mme_mpfr_restore(&host);
    return status;
}

/* Sets `value` to number `index` within one ulp of its precision, and returns 0. Any single MPFR
 * function on exact arguments does that; a chain of them does not. It runs in MPFR's widest
 * exponent range, since a number that underflows the host's may still matter to the result. */
typedef int (*mme_mpfr_fn)(mpfr_ptr value, size_t index, void *user);

typedef struct {
    mme_mpfr_fn function;
    void *user;
} mme_mpfr_closure;

static inline int32_t mme_mpfr_oracle(void *user, size_t index, uint64_t bits, mme_reply *reply) {
    const mme_mpfr_closure *closure = (const mme_mpfr_closure *)user;
    const mme_mpfr_state host = mme_mpfr_widen();
    mpfr_t value;
    mpz_t rounded;
    int32_t failure;
    mpfr_init2(value, (mpfr_prec_t)bits + 10);
    /* An ulp must be at most 2^-(bits+2), so a large number takes a second call. */
    while (!(failure = closure->function(value, index, closure->user)) && mpfr_regular_p(value) &&
           mpfr_get_exp(value) > mpfr_get_prec(value) - (mpfr_prec_t)bits - 2) {
        if ((failure = mpfr_get_exp(value) > MME_ADAPTER_MAX_BITS)) break;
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
    mme_mpfr_restore(&host);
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
