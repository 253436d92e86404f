/* Rational functions, as a numerator and a denominator that the library evaluates together.
 * docs/gp.md proves the bound on their quotient. */
#include "plugin.h"

/* The bits that are tried at first beyond those asked for, and the most for a denominator at
 * closures that still looks like zero. */
enum { FIRST_GUARD_BITS = 32, MOST_GUARD_BITS = 1 << 14 };

int has_denominator(GEN f) {
    for (long i = 2; typ(f) == t_POL && i < lg(f); i++)
        if (has_denominator(gel(f, i))) return 1;
    return typ(f) == t_RFRAC;
}

/* PARI would round a product of reals. */
static GEN without_reals(GEN x) {
    long exponent;
    if (typ(x) == t_COMPLEX)
        return gadd(without_reals(gel(x, 1)), gmul(gen_I(), without_reals(gel(x, 2))));
    if (typ(x) != t_REAL) return x;
    if (!signe(x)) return gen_0;
    GEN mantissa = mantissa_real(x, &exponent);
    return gmul2n(mantissa, -exponent);
}

GEN split_quotient(GEN f) {
    if (typ(f) == t_RFRAC) {
        GEN above = split_quotient(gel(f, 1)), below = split_quotient(gel(f, 2));
        return mkvec2(gmul(gel(above, 1), gel(below, 2)), gmul(gel(above, 2), gel(below, 1)));
    }
    if (typ(f) != t_POL) return mkvec2(without_reals(f), gen_1);
    GEN numerator = leafcopy(f), common = gen_1;
    for (long i = 2; i < lg(f); i++) {
        GEN own = gel(gel(numerator, i) = split_quotient(gel(f, i)), 2);
        if (own != gen_1) common = common == gen_1 ? own : glcm(common, own);
    }
    for (long i = 2; i < lg(f); i++) {
        GEN pair = gel(numerator, i);
        gel(numerator, i) =
            gel(pair, 2) == common ? gel(pair, 1) : gmul(gel(pair, 1), gdiv(common, gel(pair, 2)));
    }
    return mkvec2(normalizepol(numerator), common);
}

static const char *pole_name(const request *r, long index) {
    return stack_sprintf("mme_evaluate [the denominator of %s at point %ld]",
                         function_name(r, index % r->functions + 1), index / r->functions + 1);
}

/* The numerator of result `index`, from 0, or else its denominator. */
static GEN half(const request *r, GEN values, long index, int is_below) {
    return gel(values, index + (index / r->functions + is_below) * r->functions + 1);
}

/* A denominator that looks like zero at `guard` more bits is settled exactly, if its point is exact. */
static void check_for_pole(const request *r, long index, long guard) {
    const long width = lg(r->variables) - 1, first = index / r->functions * width;
    request one = *r;
    one.polynomials = mkvec(gel(r->polynomials, r->functions + index % r->functions + 1));
    one.coordinates = vecslice(r->coordinates, first + 1, first + width);
    one.count = 1, one.bits = NULL;
    for (long j = 1; j <= width; j++) {
        if (typ(gel(one.coordinates, j)) != t_CLOSURE) continue;
        if (guard > MOST_GUARD_BITS + itos(r->bits)) pari_err_PREC(pole_name(r, index));
        return;
    }
    if (gequal0(gel(evaluate_request(&one), 1))) pari_err_INV(pole_name(r, index), gen_0);
}

/* Numerators and denominators whose quotients are within 2^-(bits + 1) of the truth. */
static GEN fine_values(const request *r) {
    const pari_sp top = avma;
    for (long guard = FIRST_GUARD_BITS, needed = 0;; guard = needed, set_avma(top)) {
        request finer = *r;
        finer.bits = addis(r->bits, guard);
        GEN values = evaluate_polynomials(finer);
        for (long index = 0; index < r->count * r->functions; index++) {
            GEN above = half(r, values, index, 0), below = half(r, values, index, 1);
            const long size = gexpo(below);
            if (gequal0(below) || size < 1 - itos(finer.bits)) {
                check_for_pole(r, index, guard);
                needed = maxss(needed, 2 * guard + itos(r->bits));
            } else {
                const long ratio = gequal0(above) ? 0 : maxss(gexpo(above) + 2 - size, 0);
                needed = maxss(needed, ratio + 3 - size);
            }
        }
        if (needed <= guard) return values;
    }
}

/* PARI's own division of a t_POLMOD may cancel a zero divisor. */
static GEN divide_in_ring(const request *r, long index, GEN above, GEN below) {
    GEN volatile inverse = NULL;
    pari_CATCH(e_INV) { inverse = NULL; }
    pari_TRY { inverse = ginv(below); }
    pari_ENDCATCH;
    if (!inverse || !gequal1(gmul(inverse, below))) pari_err_INV(pole_name(r, index), below);
    return gmul(above, inverse);
}

GEN evaluate_quotients(const request *r) {
    GEN values = r->bits ? fine_values(r) : evaluate_request(r);
    GEN results = cgetg(r->count * r->functions + 1, t_VEC);
    for (long index = 0; index < lg(results) - 1; index++) {
        const pari_sp top = avma;
        GEN above = half(r, values, index, 0), below = half(r, values, index, 1), value;
        if (r->modulus ? !equali1(gcdii(below, r->modulus)) : gequal0(below))
            pari_err_INV(pole_name(r, index), r->modulus ? mkintmod(below, r->modulus) : below);
        value = r->ring      ? divide_in_ring(r, index, above, below)
                : r->modulus ? Fp_div(above, below, r->modulus)
                             : gdiv(without_reals(above), without_reals(below));
        if (r->bits) value = gtofp(value, nbits2prec(itos(r->bits) + maxss(gexpo(value), 0) + 8));
        gel(results, index + 1) = gerepilecopy(top, value);
    }
    return results;
}
