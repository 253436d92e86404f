/* The MPFR adapter in a host that has narrowed the exponent range to that of doubles. */
#include <mme_mpfr.h>

#include "check.h"

enum { LEAST = -1073, MOST = 1024 };
static mpfr_flags_t host_flags;

static void check_host_state(void) {
    CHECK(mpfr_get_emin() == LEAST && mpfr_get_emax() == MOST && mpfr_flags_save() == host_flags);
}

static void set_host_flags(void) { mpfr_flags_restore(host_flags, MPFR_FLAGS_ALL); }

static int exponential(mpfr_ptr value, size_t index, void *argument) {
    (void)index;
    mpfr_set_si(value, *(const long *)argument, MPFR_RNDN);
    mpfr_exp(value, value, MPFR_RNDN);
    return 0;
}

static int pi(mpfr_ptr value, size_t index, void *user) {
    (void)index, (void)user;
    mpfr_const_pi(value, MPFR_RNDN);
    return 0;
}

static int not_a_number(mpfr_ptr value, size_t index, void *user) {
    (void)index, (void)user;
    mpfr_set_nan(value);
    return 0;
}

/* The polynomial at the function's number starts with `digits`, or with NULL the oracle fails. */
static void check_oracle(const char *text, mme_mpfr_fn function, long argument, uint64_t bits,
                         const char *digits) {
    mme_poly *poly;
    mme_vector *point, *value = NULL;
    char *decimal = NULL;
    set_host_flags();
    OK(mme_poly_parse(text, 1, (const char *[]){"x"}, &poly));
    OK(mme_vector_from_mpfr_function(function, &argument, 1, &point));
    CHECK(mme_evaluate_approx(NULL, poly, point, 1, bits, &value) ==
          (digits ? MME_OK : MME_ORACLE_FAILED));
    check_host_state();
    if (digits) {
        OK(mme_vector_get_decimal(value, 0, 20, &decimal));
        CHECK(!strncmp(decimal, digits, strlen(digits)));
    }
    mme_string_free(decimal), mme_vector_free(value), mme_vector_free(point), mme_poly_free(poly);
}

/* Frees the vector. Its number rounds to `expected`, or fails with `cause` and writes nothing. */
static void check_rounding(mme_vector *number, mpfr_rnd_t rounding, double expected,
                           const char *cause) {
    mpfr_t value;
    mpfr_init2(value, 53);
    mpfr_set_ui(value, 7, MPFR_RNDN);
    set_host_flags();
    mme_set_error(MME_CANCELLED, "an earlier failure");
    CHECK(mme_vector_get_mpfr(number, 0, value, rounding) ==
          (cause ? MME_NOT_REPRESENTABLE : MME_OK));
    CHECK(strstr(mme_last_error(), cause ? cause : "an earlier failure"));
    check_host_state();
    CHECK(mpfr_get_d(value, MPFR_RNDN) == (cause ? 7 : expected));
    mpfr_clear(value), mme_vector_free(number);
}

static mme_vector *parsed(const char *text) {
    mme_vector *number;
    OK(mme_vector_from_strings(&text, 1, &number));
    return number;
}

static mme_vector *dyadic(uint64_t mantissa, int64_t exponent) {
    const mme_int view = int_of(&mantissa, 1);
    mme_vector *number;
    OK(mme_vector_from_dyadics(&view, &exponent, 1, &number));
    return number;
}

int main(void) {
    const mpfr_flags_t flags[] = {0, MPFR_FLAGS_ALL, MPFR_FLAGS_NAN | MPFR_FLAGS_UNDERFLOW};
    mpfr_set_emin(LEAST), mpfr_set_emax(MOST);
    for (size_t k = 0; k < LENGTH(flags); k++) {
        host_flags = flags[k];
        check_oracle("2^1160*x", exponential, -800, 100, "57.439340868");
        check_oracle("x/2^1160", exponential, 800, 100, "0.017409670");
        check_oracle("x", pi, 0, 1100, "3.141592653589793238");
        check_oracle("x", not_a_number, 0, 100, NULL);

        check_rounding(parsed("-1/3"), MPFR_RNDN, -1.0 / 3, NULL);
        check_rounding(parsed("(2^2000 + 1)/(3*2^2000)"), MPFR_RNDN, 1.0 / 3, NULL);
        check_rounding(parsed("2^1024 - 1"), MPFR_RNDZ, 0x1.fffffffffffffp1023, NULL);
        check_rounding(dyadic(1, -1074), MPFR_RNDN, 0x1p-1074, NULL);
        check_rounding(dyadic(0, INT64_MIN), MPFR_RNDN, 0, NULL);
        check_rounding(parsed("2^1024 - 1"), MPFR_RNDN, 0, "overflows");
        check_rounding(parsed("2^2000"), MPFR_RNDZ, 0, "overflows");
        check_rounding(parsed("-2^2000/3"), MPFR_RNDN, 0, "overflows");
        check_rounding(dyadic(3, INT64_MAX), MPFR_RNDN, 0, "overflows");
        check_rounding(dyadic(1, -1075), MPFR_RNDN, 0, "underflows");
        check_rounding(parsed("1/3^2000"), MPFR_RNDU, 0, "underflows");
        check_rounding(dyadic(3, INT64_MIN), MPFR_RNDN, 0, "underflows");
    }
    mpfr_free_cache();
    return 0;
}
