/* The peer of systems.c: a system as straight-line code, which certifies nothing. systems.c writes
 * steps.h, and compiles this with VARIABLES, MEMBERS and LANES, and with MODULUS for residues. */
#include <stddef.h>
#include <stdint.h>

#ifdef MODULUS
/* Montgomery's form, for an odd modulus below 2^63. */
typedef uint64_t scalar, number;
typedef unsigned __int128 wide;

static inline number add(number a, number b) { return a + b - (a + b >= MODULUS ? MODULUS : 0); }
static inline number subtract(number a, number b) { return a - b + (a < b ? MODULUS : 0); }
static inline number multiply(number a, number b) {
    uint64_t inverse = MODULUS;
    for (int bits = 3; bits < 64; bits *= 2) inverse *= 2 - MODULUS * inverse;
    const wide product = (wide)a * b, multiple = (wide)((uint64_t)product * inverse) * MODULUS;
    return subtract(product >> 64, multiple >> 64);
}
#define RAISED(word) ((number)(((wide)(word) << 64) % MODULUS))
#define CONSTANT(whole) RAISED((whole) < 0 ? MODULUS + (int64_t)(whole) : (uint64_t)(whole))
#define LOAD(to, lane, from) ((to) = multiply(from, RAISED(RAISED(1))))
#define READ(from, lane) multiply(from, 1)
#else
typedef double scalar;
#if LANES > 1
typedef double number __attribute__((vector_size(8 * LANES)));
#define LOAD(to, lane, from) ((to)[lane] = (from))
#define READ(from, lane) (from)[lane]
#else
typedef double number;
#define LOAD(to, lane, from) ((to) = (from))
#define READ(from, lane) (from)
#endif
#define add(a, b) ((a) + (b))
#define subtract(a, b) ((a) - (b))
#define multiply(a, b) ((a) * (b))
#define CONSTANT(real) ((real) - (number){0})
#endif

static __attribute__((noinline)) void run(const number *restrict in, number *restrict out) {
#include "steps.h"
}

/* `count` is a multiple of LANES. */
void compiled(const void *points, size_t count, void *values) {
    number in[VARIABLES], out[MEMBERS];
    for (size_t first = 0; first < count; first += LANES) {
        for (size_t lane = 0; lane < LANES; lane++)
            for (size_t j = 0; j < VARIABLES; j++)
                LOAD(in[j], lane, ((const scalar *)points)[(first + lane) * VARIABLES + j]);
        run(in, out);
        for (size_t lane = 0; lane < LANES; lane++)
            for (size_t j = 0; j < MEMBERS; j++)
                ((scalar *)values)[(first + lane) * MEMBERS + j] = READ(out[j], lane);
    }
}
