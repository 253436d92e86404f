/* Nanoseconds that one lane of each back end's multiplier takes, with nothing else to do. */
#include "workload.h"
#include <stdio.h>

enum { ROUNDS = 10000000, CHAINS = 12 };
#define TWELVE(op) op(0) op(1) op(2) op(3) op(4) op(5) op(6) op(7) op(8) op(9) op(10) op(11)
#define IFMA(k) "vpmadd52luq %%zmm14, %%zmm15, %%zmm" #k "\n"
#define FMA(k) "vfmadd231pd %%ymm14, %%ymm15, %%ymm" #k "\n"
#define MUL(k) "mulx %%rdx, %%rax, %%rcx\n"
#define CLOBBERED                                                                                  \
    "rax", "rcx", "xmm0", "xmm1", "xmm2", "xmm3", "xmm4", "xmm5", "xmm6", "xmm7", "xmm8", "xmm9",  \
        "xmm10", "xmm11", "xmm12", "xmm13", "xmm14", "xmm15"
#define MEASURE(name, lanes, op)                                                                   \
    do {                                                                                           \
        double best;                                                                               \
        TIME_BEST(best, 5, {                                                                       \
            __asm__ volatile("vzeroall" ::: CLOBBERED);                                            \
            for (int round = 0; round < ROUNDS; round++) __asm__ volatile(TWELVE(op)::             \
                                                                              : CLOBBERED);        \
        });                                                                                        \
        printf(name "=%.4g ", 1e9 * best / ROUNDS / CHAINS / lanes);                               \
    } while (0)

int main(void) {
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx512ifma")) MEASURE("avx512", 8, IFMA);
    if (__builtin_cpu_supports("avx2")) {
        MEASURE("avx2", 4, FMA);
        MEASURE("portable", 1, MUL);
    }
#endif
    puts("");
    return 0;
}
