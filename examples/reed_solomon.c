/* Encodes bytes with a Reed-Solomon code over GF(2^8), and with a Reed-Muller code in two variables.
 * A message gives the coefficients of a polynomial, and its codeword the values at all points. */
#include <mme.h>
#include <stdio.h>
#include <stdlib.h>

#define TRY(call)                                                                                  \
    ((call) == MME_OK ? (void)0 : (fprintf(stderr, "%s\n", mme_last_error()), exit(1)))
enum { BITS = 8, FIELD = 1 << BITS, MESSAGE = 64, RELATION = 0x11d };

/* An element is a number for each of its bits, the lowest first. */
static mme_vector *to_bits(const unsigned *values, size_t count, size_t bits) {
    uint64_t *digits = malloc(count * bits * sizeof *digits);
    mme_vector *vector;
    if (!digits) exit(1);
    for (size_t i = 0; i < count * bits; i++) digits[i] = values[i / bits] >> i % bits & 1;
    TRY(mme_vector_from_u64(digits, count * bits, &vector));
    free(digits);
    return vector;
}

/* `lengths` ends with that of z, whose powers are the bits of a coefficient. */
static void encode(const unsigned *message, size_t variables, const size_t *lengths,
                   const unsigned *coordinates, size_t count, unsigned *codeword) {
    const uint64_t two = 2;
    const unsigned g = RELATION;
    mme_vector *coefficients = to_bits(message, MESSAGE, BITS), *relation = to_bits(&g, 1, BITS + 1),
               *points = to_bits(coordinates, count * variables, BITS), *values;
    mme_poly *f;
    TRY(mme_poly_dense(variables + 1, lengths, coefficients, &f));
    TRY(mme_evaluate_extension(NULL, f, points, count, relation, (mme_int){&two, 1}, &values));
    for (size_t i = 0; i < count * BITS; i++) {
        mme_int bit;
        TRY(mme_vector_get_int(values, i, &bit));
        codeword[i / BITS] = (i % BITS ? codeword[i / BITS] : 0) | (unsigned)bit.size << i % BITS;
    }
    mme_poly_free(f);
    mme_vector_free(coefficients), mme_vector_free(relation);
    mme_vector_free(points), mme_vector_free(values);
}

/* Horner's rule, by shifts, as a check. */
static unsigned value_at(const unsigned *coefficients, size_t length, unsigned x) {
    unsigned value = 0;
    while (length--) {
        unsigned product = 0;
        for (int bit = BITS; bit--;)
            product = (product << 1) ^ (product >> (BITS - 1)) * RELATION ^ (x >> bit & 1) * value;
        value = product ^ coefficients[length];
    }
    return value;
}

int main(void) {
    const char text[MESSAGE + 1] = "Any 64 of the 256 symbols of its codeword give this text back...";
    static unsigned message[MESSAGE], coordinates[2 * FIELD * FIELD], codeword[FIELD * FIELD];
    for (int i = 0; i < MESSAGE; i++) message[i] = (unsigned char)text[i];

    for (unsigned x = 0; x < FIELD; x++) coordinates[x] = x;
    encode(message, 1, (size_t[]){MESSAGE, BITS}, coordinates, FIELD, codeword);
    puts("Reed-Solomon, 64 bytes in 256:");
    for (unsigned x = 0; x < FIELD; x++) {
        printf("%02x%s", codeword[x], x % 32 == 31 ? "\n" : "");
        if (codeword[x] != value_at(message, MESSAGE, x)) return 1;
    }

    /* Eight powers of each variable. */
    for (unsigned i = 0; i < FIELD * FIELD; i++)
        coordinates[2 * i] = i / FIELD, coordinates[2 * i + 1] = i % FIELD;
    encode(message, 2, (size_t[]){8, 8, BITS}, coordinates, FIELD * FIELD, codeword);
    for (unsigned i = 0; i < FIELD * FIELD; i++) {
        unsigned rows[8];
        for (int row = 0; row < 8; row++) rows[row] = value_at(message + 8 * row, 8, i % FIELD);
        if (codeword[i] != value_at(rows, 8, i / FIELD)) return 1;
    }
    puts("Reed-Muller, 64 bytes in 65536: every symbol agrees with Horner's rule");
    return 0;
}
