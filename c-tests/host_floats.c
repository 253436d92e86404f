/* The host's rounding mode, flush-to-zero flags and traps change no result, and are left as found.
 */
#define _GNU_SOURCE
#include "jobs.h"
#include <fenv.h>

#ifdef __x86_64__
#include <xmmintrin.h>
static unsigned long control(void) { return _mm_getcsr(); }
static void flush_to_zero(void) { _mm_setcsr(_mm_getcsr() | 0x8040); }
#else
static unsigned long control(void) { return __builtin_aarch64_get_fpcr(); }
static void flush_to_zero(void) {
    __builtin_aarch64_set_fpcr(__builtin_aarch64_get_fpcr() | 1 << 24);
}
#endif

static int32_t expect_host_environment(void *user, double fraction) {
    (void)fraction;
    CHECK(control() == *(unsigned long *)user);
    return 0;
}

static void doubles_survive(void) {
    const uint64_t one = 1, three = 3, subnormal = 12345, nearest_third = 0x3fd5555555555555;
    const mme_int above = {&one, 1}, below = {&three, 1};
    mme_vector *vector;
    double in, out;
    memcpy(&in, &subnormal, 8);
    OK(mme_vector_from_doubles(&in, 1, &vector));
    OK(mme_vector_to_doubles(vector, &out, 1));
    CHECK(!memcmp(&out, &subnormal, 8));
    mme_vector_free(vector);
    OK(mme_vector_from_fractions(&above, &below, 1, &vector));
    OK(mme_vector_to_doubles(vector, &out, 1));
    CHECK(!memcmp(&out, &nearest_third, 8));
    mme_vector_free(vector);
}

int main(void) {
    const char *const kernels[] = {"portable", "avx2", "avx512"};
    const int modes[] = {FE_TONEAREST, FE_UPWARD, FE_DOWNWARD, FE_TOWARDZERO};
    mme_context *context = context_with_threads(2);
    unsigned long before;
    open_jobs();
    for (size_t kernel = 0; kernel < LENGTH(kernels); kernel++) {
        uint64_t hash;
        CHECK(!setenv("MME_KERNEL", kernels[kernel], 1));
        if (run_job(context, &JOBS[0], &hash) == MME_UNSUPPORTED) {
            printf("SKIPPED: %s\n", mme_last_error());
            continue;
        }
        CHECK(strstr(mme_context_report(context), kernels[kernel]));
        record_jobs();
        OK(mme_context_set_progress(context, expect_host_environment, &before));
        for (size_t setting = 0; setting < 2 * LENGTH(modes); setting++) {
            CHECK(!fesetenv(FE_DFL_ENV) && !fesetround(modes[setting / 2]));
            if (setting % 2) {
                flush_to_zero();
                feenableexcept(FE_ALL_EXCEPT);
            }
            before = control();
            check_jobs(context);
            doubles_survive();
            CHECK(control() == before && !fetestexcept(FE_ALL_EXCEPT));
        }
        CHECK(!fesetenv(FE_DFL_ENV));
        OK(mme_context_set_progress(context, NULL, NULL));
    }
    mme_context_free(context);
    close_jobs();
    return 0;
}
