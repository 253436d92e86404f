/* The PARI adapter, against PARI's own substitution. */
#include <complex.h>

#include "check.h"
#include <mme_pari.h>

/* Our value minus PARI's. With `bits` 0 ours is exact. */
static GEN difference(const char *polynomial, const char *coordinates, uint64_t bits) {
    GEN f = gp_read_str(polynomial), x = gp_read_str(coordinates),
        variables = gp_read_str("[y, x]"), got;
    mme_poly *poly;
    mme_vector *point, *value;
    OK(mme_poly_from_gen(f, variables, &poly));
    OK(mme_vector_from_gen(x, &point));
    OK(bits ? mme_evaluate_approx(NULL, poly, point, 1, bits, &value)
            : mme_evaluate_exact(NULL, poly, point, 1, 0, &value));
    OK(mme_vector_to_gen(value, &got));
    mme_poly_free(poly), mme_vector_free(point), mme_vector_free(value);
    return gsub(gprec_w(gel(got, 1), nbits2prec(2000)),
                gsubstvec(f, variables, gprec_w(x, nbits2prec(2000))));
}

/* Whether we agree with PARI, where `a` is the generator that `definition` gives. */
static int agrees_in_ring(const char *definition) {
    GEN ring = gp_read_str(definition), variables = gp_read_str("[x, y]"), got,
        f = gp_read_str("(a*x^2 - y/11 + a^2 + 1)^5"), x = gp_read_str("[a^7 + 1/13, 3]");
    mme_poly *poly;
    mme_vector *point, *relation, *value;
    mme_int modulus;
    OK(mme_relation_from_gen(ring, &relation, &modulus));
    OK(mme_poly_from_gen_in(f, variables, ring, &poly));
    OK(mme_vector_from_gen_in(x, ring, &point));
    OK(mme_evaluate_extension(NULL, poly, point, 1, relation, modulus, &value));
    OK(mme_vector_to_gen_in(value, ring, &got));
    FAILS(mme_vector_to_gen_in(relation, ring, &x), MME_INVALID_ARGUMENT, "ring's elements");
    mme_poly_free(poly), mme_vector_free(point), mme_vector_free(relation), mme_vector_free(value);
    return typ(gel(got, 1)) == typ(ring) && gequal(gel(got, 1), gsubstvec(f, variables, x));
}

int main(void) {
    mme_poly *poly;
    mme_vector *vector;
    pari_init(8000000, 0);
    CHECK(isintzero(difference("(x^3 - 10^30*y + 2)^5", "[-2^100, 3^50]", 0)));
    CHECK(isintzero(difference("(x/3 - I*y^2 + 1)^6", "[1/2 + I, -7/5]", 0)));
    CHECK(isintzero(difference("0", "[1, 2]", 0)));
    CHECK(isintzero(difference("y^2 + 0*x", "[5, 2]", 0)));
    CHECK(gexpo(difference("(x - y/3 + 1)^9", "[Pi, -sqrt(2)]", 300)) < -300);
    CHECK(gexpo(difference("(x - y/3 + 1)^9", "[1/3, exp(I)]", 300)) < -300);
    FAILS(mme_poly_from_gen(gp_read_str("x + t"), gp_read_str("[x]"), &poly), MME_INVALID_ARGUMENT,
          "does not list");
    FAILS(mme_vector_from_gen(gp_read_str("[1, I*Mod(1, 3)]"), &vector), MME_INVALID_ARGUMENT,
          "entry 2 has a t_INTMOD");
    CHECK(agrees_in_ring("a = ffgen(2^70, 't)") && agrees_in_ring("a = ffgen(3^5, 't)"));
    CHECK(agrees_in_ring("a = ffgen([2^127 - 1, 3], 't)"));
    CHECK(agrees_in_ring("a = Mod(t, 3*t^3 - t - 1/2)"));
    CHECK(agrees_in_ring("a = Mod(t*Mod(1, 2^64), t^2 + t + 1)"));
    FAILS(mme_vector_from_gen_in(gp_read_str("[1, Mod(t, t^2 + 1)]"), gp_read_str("a"), &vector),
          MME_INVALID_ARGUMENT, "entry 2, a t_POLMOD, is not in the ring");
    FAILS(mme_vector_from_gen_in(gp_read_str("[1]"), gen_2, &vector), MME_INVALID_ARGUMENT, "t_FFELT");
    pari_close();
    return 0;
}
