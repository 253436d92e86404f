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
    mme_adapter_real number;
    mme_status status = mme_adapter_get_real(vector, index, &number);
    if (status != MME_OK) return status;
    if (number.denominator.size && precision < 1)
        return mme_set_error(MME_INVALID_ARGUMENT, "precision is not positive");
    fmpq_t value;
    fmpq_init(value);
    mme_int_to_fmpz(fmpq_numref(value), number.numerator);
    if (number.denominator.size) {
        mme_int_to_fmpz(fmpq_denref(value), number.denominator);
        arb_set_fmpq(ball, value, precision);
    } else {
        arb_set_fmpz(ball, fmpq_numref(value));
        if (mme_vector_is_approximate(vector)) mag_one(arb_radref(ball));
        arb_mul_2exp_si(ball, ball, number.exponent);
    }
    fmpq_clear(value);
    return MME_OK;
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

/* Not part of the interface: `count` dyadic numbers that lie `stride` bytes apart. */
static inline mme_status mme_adapter_arf(const arf_struct *numbers, size_t stride, size_t count,
                                         mme_vector **out) {
    mme_int *views = (mme_int *)mme_adapter_allocate(count, sizeof *views);
    int64_t *exponents = (int64_t *)mme_adapter_allocate(count, sizeof *exponents);
    mme_status status = views && exponents ? MME_OK : MME_OUT_OF_MEMORY;
    for (size_t i = 0; i < count && !status; i++) {
        const arf_struct *number = (const arf_struct *)((const char *)numbers + i * stride);
        if (!arf_is_finite(number))
            status = mme_adapter_fail(MME_INVALID_ARGUMENT, "ball %zu is not finite", i);
        else if (COEFF_IS_MPZ(ARF_EXP(number)))
            status = mme_adapter_fail(MME_LIMIT_EXCEEDED, "ball %zu has an exponent beyond 2^62", i);
        else if (!arf_is_zero(number)) {
            const int64_t size = (int64_t)ARF_SIZE(number);
            views[i].limbs = (const uint64_t *)(size <= ARF_NOPTR_LIMBS ? ARF_NOPTR_D(number) : ARF_PTR_D(number));
            views[i].size = ARF_SGNBIT(number) ? -size : size;
            exponents[i] = ARF_EXP(number) - FLINT_BITS * size;
        }
    }
    if (!status) status = mme_vector_from_dyadics(views, exponents, count, out);
    free(views), free(exponents);
    return status;
}

/* Not part of the interface: balls of `parts` parts each, as discs. */
static inline mme_status mme_adapter_discs(arb_srcptr balls, size_t parts, size_t count,
                                       mme_vector **centres, mme_vector **radii) {
    if (!centres || (count && !balls))
        return mme_adapter_fail(MME_INVALID_ARGUMENT, "%s is NULL", centres ? "balls" : "centres");
    mme_vector *made[3] = {NULL, NULL, NULL};
    arf_struct *bounds = (arf_struct *)mme_adapter_allocate(count, sizeof *bounds);
    mme_status status = bounds ? MME_OK : MME_OUT_OF_MEMORY;
    mag_t radius;
    mag_init(radius);
    for (size_t i = 0; i < count && bounds; i++) {
        mag_set(radius, arb_radref(balls + i * parts));
        if (parts == 2) mag_hypot(radius, radius, arb_radref(balls + i * parts + 1));
        arf_init_set_mag_shallow(bounds + i, radius);
        if (!status && !radii && !mag_is_zero(radius))
            status = mme_adapter_fail(MME_INVALID_ARGUMENT, "ball %zu is not exact, and radii is NULL", i);
    }
    if (!status) status = mme_adapter_arf(bounds, sizeof *bounds, count, made + 2);
    for (size_t part = 0; part < parts && !status; part++)
        status = mme_adapter_arf(count ? arb_midref(balls + part) : NULL, parts * sizeof *balls, count, made + part);
    if (!status && parts == 2) status = mme_vector_from_parts(made[0], made[1], centres);
    else if (!status) *centres = made[0], made[0] = NULL;
    if (!status && radii) *radii = made[2], made[2] = NULL;
    for (int k = 0; k < 3; k++) mme_vector_free(made[k]);
    mag_clear(radius), free(bounds);
    return status;
}

/* The midpoints of `count` balls and their radii, as `mme_evaluate_balls` takes them. If `radii` is
 * NULL, the balls must be exact. */
static inline mme_status mme_vector_from_arb(arb_srcptr balls, size_t count, mme_vector **centres,
                                             mme_vector **radii) {
    return mme_adapter_discs(balls, 1, count, centres, radii);
}

/* Likewise for complex balls. A radius is that of a disc around the rectangle. */
static inline mme_status mme_vector_from_acb(acb_srcptr balls, size_t count, mme_vector **centres,
                                             mme_vector **radii) {
    return mme_adapter_discs((arb_srcptr)balls, 2, count, centres, radii);
}

/* A ball that contains number `index` of `values`, widened by that of `radii`: a result of
 * `mme_evaluate_balls`. */
static inline mme_status mme_vector_get_arb_ball(const mme_vector *values, const mme_vector *radii,
                                                 size_t index, arb_t ball) {
    arb_t radius;
    arb_init(radius);
    mme_status status = mme_vector_get_arb(radii, index, radius, MAG_BITS);
    if (!status) status = mme_vector_get_arb(values, index, ball, 2 * FLINT_BITS);
    if (!status) arb_add_error(ball, radius);
    arb_clear(radius);
    return status;
}

/* Likewise, for a real or complex value. Both parts of a complex one get the radius. */
static inline mme_status mme_vector_get_acb_ball(const mme_vector *values, const mme_vector *radii,
                                                 size_t index, acb_t ball) {
    arb_t radius;
    arb_init(radius);
    mme_status status = mme_vector_get_arb(radii, index, radius, MAG_BITS);
    if (!status) status = mme_vector_get_acb(values, index, ball, 2 * FLINT_BITS);
    if (!status) arb_add_error(acb_realref(ball), radius);
    if (!status && mme_vector_is_complex(values)) arb_add_error(acb_imagref(ball), radius);
    arb_clear(radius);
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
        if ((failure = arf_cmpabs_2exp_si(arb_midref(ball), MME_ADAPTER_MAX_BITS) > 0)) break;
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
