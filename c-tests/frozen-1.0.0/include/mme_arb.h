/* Adapters for Arb's balls: Arb 2.23 beside FLINT 2.9, or FLINT 3.x. */
#ifndef MME_ARB_H
#define MME_ARB_H
#include "mme_flint.h"

#if __FLINT_VERSION >= 3
#include <flint/acb.h>
#else
#include <acb.h>
#endif

/* A ball that contains the true value. An approximate result gets its certified radius, and a
 * dyadic number none. Only other fractions are rounded, to `precision` bits. */
static inline mme_status mme_vector_get_arb(const mme_vector *vector, size_t index, arb_t ball,
                                            slong precision) {
    mme_int mantissa;
    int64_t exponent;
    mme_status status = MME_OK;
    fmpq_t value;
    fmpq_init(value);
    if (mme_vector_get_dyadic(vector, index, &mantissa, &exponent) == MME_OK) {
        mme_int_to_fmpz(fmpq_numref(value), mantissa);
        arb_set_fmpz(ball, fmpq_numref(value));
        if (mme_vector_is_approximate(vector)) mag_one(arb_radref(ball));
        arb_mul_2exp_si(ball, ball, exponent);
    } else if ((status = mme_vector_get_fmpq(vector, index, value)) == MME_OK) {
        arb_set_fmpq(ball, value, precision);
    }
    fmpq_clear(value);
    return status;
}

/* Likewise, for a real or complex number. */
static inline mme_status mme_vector_get_acb(const mme_vector *vector, size_t index, acb_t ball,
                                            slong precision) {
    mme_vector *real = NULL, *imag = NULL;
    acb_t parts;
    acb_init(parts);
    mme_status status = mme_vector_real_part(vector, &real);
    if (!status) status = mme_vector_imag_part(vector, &imag);
    if (!status) status = mme_vector_get_arb(real, index, acb_realref(parts), precision);
    if (!status) status = mme_vector_get_arb(imag, index, acb_imagref(parts), precision);
    if (!status) acb_swap(ball, parts);
    acb_clear(parts);
    mme_vector_free(real);
    mme_vector_free(imag);
    return status;
}

/* Sets `ball` to any ball around number `index`, working at `precision` bits, and returns 0. */
typedef int (*mme_arb_fn)(arb_t ball, size_t index, slong precision, void *user);

typedef struct {
    mme_arb_fn function;
    void *user;
} mme_arb_closure;

/* Doubles the precision until the ball is narrow enough, and gives up 2^22 bits above the request.
 */
static inline int32_t mme_arb_oracle(void *user, size_t index, uint64_t bits, mme_reply *reply) {
    const mme_arb_closure *closure = (const mme_arb_closure *)user;
    int32_t failure = 0;
    arb_t ball;
    fmpz_t rounded;
    arb_init(ball);
    fmpz_init(rounded);
    for (slong extra = 32; !failure; extra = 2 * extra + (slong)bits / 8) {
        failure = extra > (slong)bits + (1 << 22)
                      ? -1
                      : closure->function(ball, index, (slong)bits + extra, closure->user);
        if (failure || !arb_is_finite(ball) ||
            mag_cmp_2exp_si(arb_radref(ball), -(slong)bits - 2) > 0)
            continue;
        if ((failure = arf_cmpabs_2exp_si(arb_midref(ball), 1 << 30) > 0)) break;
        uint64_t limb;
        arf_mul_2exp_si(arb_midref(ball), arb_midref(ball), (slong)bits);
        arf_get_fmpz(rounded, arb_midref(ball), ARF_RND_NEAR);
        failure = mme_reply_int(reply, mme_int_from_fmpz(rounded, &limb));
        break;
    }
    fmpz_clear(rounded);
    arb_clear(ball);
    return failure;
}

/* `count` numbers that `function` encloses. `user` must outlive the vector and all that uses it. */
static inline mme_status mme_vector_from_arb_function(mme_arb_fn function, void *user, size_t count,
                                                      mme_vector **out) {
    if (!function) return mme_set_error(MME_INVALID_ARGUMENT, "function is NULL");
    mme_arb_closure *closure = (mme_arb_closure *)mme_adapter_allocate(1, sizeof *closure);
    if (!closure) return MME_OUT_OF_MEMORY;
    closure->function = function;
    closure->user = user;
    mme_status status = mme_vector_from_oracle(mme_arb_oracle, closure, free, count, out);
    if (status != MME_OK) free(closure);
    return status;
}

#endif
