/* Times numbers of any size in one variable against Arb and FLINT, on one thread.
 *   test=relative  family, terms, points, bits, spread (sphere or line). `scale` and `shift` multiply
 *                  the coefficients and the variable by powers of two, and then no peer is timed.
 *   test=balls     the same, at a fixed working precision.
 *   test=precise   one point of `point_bits` bits, and short coefficients, at a high precision.
 *   test=integer   one exact value at an integer of `point_bits` bits.
 * It prints key=value pairs: `seconds` is libmme, and `baseline` the peer. */
#include "workload.h"
#include <flint/acb_poly.h>
#include <flint/arb_poly.h>
#include <flint/fmpz_poly.h>
#include <math.h>
#include <mme_arb.h>

static const double PEER_SECONDS = 1;

static int is(const char *key, const char *value) { return !strcmp(option(key, ""), value); }

static void require(int holds) {
    if (!holds) fputs("libmme and its peer disagree\n", stderr), exit(1);
}

/* Uniform coefficients; those over sqrt(k!); or a classical polynomial. */
static void make_family(arb_poly_t f, slong terms) {
    fmpz_poly_t whole;
    fmpz_poly_init(whole);
    if (is("family", "chebyshev")) fmpz_poly_chebyshev_t(whole, terms - 1);
    if (is("family", "hermite")) fmpz_poly_hermite_h(whole, terms - 1);
    arb_poly_set_fmpz_poly(f, whole, ARF_PREC_EXACT);
    arb_t c;
    arb_init(c);
    for (slong k = 0; k < terms && fmpz_poly_is_zero(whole); k++) {
        const double size = is("family", "flat") ? -lgamma(k + 1.0) / log(4) : 0;
        arb_set_d(c, (2 * drand48() - 1) * exp2(size - floor(size)));
        arb_mul_2exp_si(c, c, (slong)floor(size));
        arb_poly_set_coeff_arb(f, k, c);
    }
    arb_clear(c), fmpz_poly_clear(whole);
}

static mme_poly *convert(arb_srcptr coefficients, size_t terms) {
    mme_vector *vector;
    mme_poly *poly;
    require_ok(mme_vector_from_arb(coefficients, terms, &vector, NULL));
    require_ok(mme_poly_dense(1, &terms, vector, &poly));
    mme_vector_free(vector);
    return poly;
}

static void evaluate_floating(const mme_poly *poly, const mme_vector *points, size_t count,
                              slong bits, mme_vector **values, mme_vector **radii) {
    mme_vector_free(*values), mme_vector_free(*radii);
    require_ok(is("test", "balls")
                   ? mme_evaluate_balls(NULL, poly, points, NULL, count, bits, values, radii)
                   : mme_evaluate_relative(NULL, poly, points, count, bits, 0, NULL, values));
}

/* Arb's best, which doubles its precision until it has a relative accuracy. */
static void peer_value(acb_t value, const arb_poly_t f, const acb_t point, slong bits) {
    for (slong precision = bits + (is("test", "balls") ? 0 : 32);; precision *= 2) {
        acb_zero(value);
        if (acb_is_real(point))
            arb_poly_evaluate_rectangular(acb_realref(value), f, acb_realref(point), precision);
        else arb_poly_evaluate_acb_rectangular(value, f, point, precision);
        if (is("test", "balls") || acb_rel_accuracy_bits(value) > bits) return;
    }
}

static void many_points(arb_poly_t f, slong bits) {
    const slong count = option_number("points", 1), scale = option_number("scale", 0),
                shift = option_number("shift", 0);
    acb_ptr points = _acb_vec_init(count);
    arb_ptr reals = _arb_vec_init(count);
    for (slong i = 0; i < count; i++) {
        const double height = 2 * drand48() - 1, angle = 2 * M_PI * drand48();
        const double modulus = sqrt((1 + height) / (1 - height));
        if (is("spread", "line")) acb_set_d(points + i, tan(angle));
        else acb_set_d_d(points + i, modulus * cos(angle), modulus * sin(angle));
        acb_mul_2exp_si(points + i, points + i, -shift);
        arb_set(reals + i, acb_realref(points + i));
    }
    for (slong k = 0; k < f->length; k++) arb_mul_2exp_si(f->coeffs + k, f->coeffs + k, scale + k * shift);
    mme_vector *vector, *values = NULL, *radii = NULL;
    require_ok(is("spread", "line") ? mme_vector_from_arb(reals, count, &vector, NULL)
                                    : mme_vector_from_acb(points, count, &vector, NULL));
    const mme_poly *poly = convert(f->coeffs, f->length);
    const double before = reset_peak_memory();
    double seconds;
    TIME_BEST(seconds, 5, evaluate_floating(poly, vector, count, bits, &values, &radii));
    printf("seconds=%.4g bytes=%.4g ", seconds, peak_memory() - before);

    acb_t expected, got;
    acb_init(expected), acb_init(got);
    double spent = 0;
    slong done = 0;
    for (; done < count && spent < (scale || shift ? 0.01 : PEER_SECONDS); done++) {
        const double start = seconds_now();
        peer_value(expected, f, points + done, bits);
        spent += seconds_now() - start;
        require_ok(radii ? mme_vector_get_acb_ball(values, radii, done, got)
                         : mme_vector_get_acb(values, done, got, bits));
        require(acb_overlaps(got, expected));
    }
    printf("baseline=%.4g\n", spent / done * count);
}

static void random_integer(fmpz_t value, slong bits) {
    fmpz_one(value);
    for (slong done = 1; done < bits; done += 16) {
        const slong more = FLINT_MIN(16, bits - done);
        fmpz_mul_2exp(value, value, more);
        fmpz_add_ui(value, value, lrand48() % (1 << more));
    }
}

static void one_precise_point(const arb_poly_t f, slong bits) {
    const slong length = option_number("point_bits", 53);
    fmpz_t mantissa;
    arb_t point, expected, got;
    fmpz_init(mantissa), arb_init(point), arb_init(expected), arb_init(got);
    random_integer(mantissa, length);
    arb_set_fmpz(point, mantissa);
    arb_mul_2exp_si(point, point, -length);
    mme_vector *vector, *values = NULL, *radii = NULL;
    require_ok(mme_vector_from_arb(point, 1, &vector, NULL));
    const mme_poly *poly = convert(f->coeffs, f->length);
    double seconds, baseline;
    TIME_BEST(seconds, 200, evaluate_floating(poly, vector, 1, bits, &values, &radii));
    TIME_BEST(baseline, 200, arb_poly_evaluate_rectangular(expected, f, point, bits + 32));
    require_ok(mme_vector_get_arb(values, 0, got, bits));
    require(arb_overlaps(got, expected));
    printf("seconds=%.4g baseline=%.4g\n", seconds, baseline);
}

static void one_integer(size_t terms) {
    fmpz_poly_t f;
    fmpz_t point, expected, got;
    fmpz_poly_init(f), fmpz_init(point), fmpz_init(expected), fmpz_init(got);
    for (size_t k = 0; k < terms; k++) fmpz_poly_set_coeff_si(f, k, mrand48() | 1);
    random_integer(point, option_number("point_bits", 64));
    mme_vector *coefficients, *vector, *values = NULL;
    mme_poly *poly;
    require_ok(mme_vector_from_fmpz(f->coeffs, terms, &coefficients));
    require_ok(mme_vector_from_fmpz(point, 1, &vector));
    require_ok(mme_poly_dense(1, &terms, coefficients, &poly));
    double seconds, baseline;
    TIME_BEST(seconds, 5, (mme_vector_free(values), require_ok(mme_evaluate_exact(NULL, poly, vector, 1, 0, &values))));
    TIME_BEST(baseline, 5, fmpz_poly_evaluate_fmpz(expected, f, point));
    require_ok(mme_vector_get_fmpz(values, 0, got));
    require(fmpz_equal(got, expected));
    printf("seconds=%.4g baseline=%.4g\n", seconds, baseline);
}

int main(int argc, char **argv) {
    set_options(argc, argv);
    const slong terms = option_number("terms", 1000), bits = option_number("bits", 53);
    if (is("test", "integer")) return one_integer(terms), 0;
    arb_poly_t f;
    arb_poly_init(f);
    make_family(f, terms);
    if (is("test", "precise")) one_precise_point(f, bits);
    else many_points(f, bits);
    return 0;
}
