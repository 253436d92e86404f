/* Evaluates three polynomials at the point (pi/4, 1/sqrt 2), whose coordinates come from an oracle,
 * and prints certified digits. It needs nothing but libmme. */
#include <mme.h>
#include <stdio.h>
#include <stdlib.h>

#define TRY(call)                                                                                  \
    ((call) == MME_OK ? (void)0 : (fprintf(stderr, "%s\n", mme_last_error()), exit(1)))

/* The first 512 bits of each coordinate, the lowest word first. A real host would call MPFR or Arb.
 */
static const uint64_t BITS[2][8] = {
    {0x4fe1356d6d51c245, 0x302b0a6df25f1437, 0xef9519b3cd3a431b, 0x514a08798e3404dd,
     0x020bbea63b139b22, 0x29024e088a67cc74, 0xc4c6628b80dc1cd1, 0xc90fdaa22168c234},
    {0x780487363dfa2768, 0x0f74a85e439c7b4a, 0xa8b1fe6fdc83db39, 0x4afc83043ab8a2c3,
     0xed17ac8583339915, 0x1d6f60ba893ba84c, 0x597d89b3754abe9f, 0xb504f333f9de6484},
};

/* Replies with floor(x 2^bits). */
static int32_t oracle(void *user, size_t index, uint64_t bits, mme_reply *reply) {
    uint64_t limbs[8] = {0};
    (void)user;
    if (bits > 512) return 1;
    for (uint64_t to = 0, from = 512 - bits; to < bits; to++, from++)
        limbs[to / 64] |= (BITS[index][from / 64] >> from % 64 & 1) << to % 64;
    return mme_reply_int(reply, (mme_int){limbs, 8});
}

int main(void) {
    const char *const names[] = {"x", "y"}, *const texts[] = {"4*x", "(x + y)^10 - x*y/3",
                                                              "2*y^2 - 1"};
    mme_vector *point;
    TRY(mme_vector_from_oracle(oracle, NULL, NULL, 2, &point));
    puts("At x = pi/4 and y = 1/sqrt(2), within one unit of the last digit:");
    for (size_t k = 0; k < sizeof texts / sizeof *texts; k++) {
        mme_poly *poly;
        mme_vector *value;
        char *digits;
        TRY(mme_poly_parse(texts[k], 2, names, &poly));
        TRY(mme_evaluate_approx(NULL, poly, point, 1, 200, &value));
        TRY(mme_vector_get_decimal(value, 0, 200, &digits));
        printf("%18s = %s\n", texts[k], digits);
        mme_string_free(digits);
        mme_vector_free(value);
        mme_poly_free(poly);
    }
    mme_vector_free(point);
    return 0;
}
