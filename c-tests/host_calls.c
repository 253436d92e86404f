/* Every exported call, on every back end, in every state that a host may be in: each rounding mode,
 * flush-to-zero and traps, a small stack, and little memory. Results are the same bits or a status,
 * and callbacks find the host's own state. An argument says that this runs in an emulator. */
#define _GNU_SOURCE
#include "address_space.h"
#include "calls.h"
#include <fenv.h>
#include <pthread.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <ucontext.h>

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

enum { SMALL_STACK = 128 << 10, TINY_STACK = 32 << 10 };

static uint64_t undisturbed[LENGTH(PROGRAMS)];
static unsigned long host_control;
static uintptr_t host_frame;

static void expect_the_host(void) {
    CHECK(control() == host_control);
    CHECK(host_frame - (uintptr_t)__builtin_frame_address(0) < 1 << 20);
}

/* Runs all programs, and returns how many were short of memory. The first run records results. */
static int run_programs(uint64_t memory_limit) {
    const int flags = fetestexcept(FE_ALL_EXCEPT);
    int refused = 0;
    host_control = control();
    host_frame = (uintptr_t)__builtin_frame_address(0);
    for (size_t k = 0; k < LENGTH(PROGRAMS); k++) {
        uint64_t hash;
        const mme_status status = run_program(k, memory_limit, &hash);
        refused += is_short_of_memory(status);
        if (!status && !undisturbed[k]) undisturbed[k] = hash;
        CHECK(status || hash == undisturbed[k]);
        CHECK(control() == host_control && fetestexcept(FE_ALL_EXCEPT) == flags);
    }
    return refused;
}

static void all_succeed(void) { CHECK(run_programs(0) == 0); }

static void *all_succeed_on_thread(void *unused) { return all_succeed(), unused; }

static void in_every_float_state(void) {
    const int modes[] = {FE_TONEAREST, FE_UPWARD, FE_DOWNWARD, FE_TOWARDZERO};
    for (size_t setting = 1; setting < 2 * LENGTH(modes); setting++) {
        CHECK(!fesetenv(FE_DFL_ENV) && !fesetround(modes[setting / 2]));
        if (setting % 2) {
            flush_to_zero();
            feenableexcept(FE_ALL_EXCEPT);
        }
        all_succeed();
    }
    CHECK(!fesetenv(FE_DFL_ENV));
}

static void on_small_stacks(void) {
    const size_t guard = 1 << 20;
    pthread_attr_t attributes;
    pthread_t thread;
    CHECK(!pthread_attr_init(&attributes) && !pthread_attr_setstacksize(&attributes, SMALL_STACK));
    CHECK(!pthread_create(&thread, &attributes, all_succeed_on_thread, NULL));
    CHECK(!pthread_join(thread, NULL) && !pthread_attr_destroy(&attributes));

    static ucontext_t caller, coroutine;
    char *room = mmap(NULL, guard + TINY_STACK, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    CHECK(room != MAP_FAILED && !mprotect(room + guard, TINY_STACK, PROT_READ | PROT_WRITE));
    CHECK(!getcontext(&coroutine));
    coroutine.uc_stack.ss_sp = room + guard;
    coroutine.uc_stack.ss_size = TINY_STACK;
    coroutine.uc_link = &caller;
    makecontext(&coroutine, all_succeed, 0);
    CHECK(!swapcontext(&caller, &coroutine) && !munmap(coroutine.uc_stack.ss_sp, TINY_STACK));
}

static void with_little_memory(int is_emulated) {
    CHECK(run_programs(20000) > 0);
    for (size_t room = 0; room < 40u << 20 && !is_emulated; room = 3 * room + 60000) {
        int status;
        const pid_t child = fork();
        if (child == 0) {
            leave_room(room);
            _exit(run_programs(0) == 0 && room == 0);
        }
        CHECK(waitpid(child, &status, 0) == child && status == 0);
    }
}

/* The test `abi` holds that list equal to the library's exports. */
static void every_export_was_called(void) {
    FILE *list = fopen(ABI_BASELINE, "r");
    char line[1024];
    size_t exports = 0, called = 0;
    while (CALLED[called]) called++;
    while (fgets(line, sizeof line, list)) {
        char *end = strchr(line, '('), *name = end;
        if (!end || !strncmp(line, "typedef", 7)) continue;
        while (!strchr(" *", name[-1])) name--;
        *end = 0;
        size_t k = 0;
        while (k < called && strcmp(CALLED[k], name)) k++;
        if (k == called) fprintf(stderr, "No program in calls.h calls %s.\n", name);
        exports++;
    }
    CHECK(!fclose(list) && exports == called);
}

int main(int argc, char **argv) {
    const char *const kernels[] = {"portable", "neon", "avx2", "avx512f", "avx512"};
    mme_context *context = context_with_threads(1);
    (void)argv;
    inspect_callback = expect_the_host;
    open_jobs();
    for (size_t kernel = 0; kernel < LENGTH(kernels); kernel++) {
        uint64_t hash;
        CHECK(!setenv("MME_KERNEL", kernels[kernel], 1));
        if (run_job(context, &JOBS[0], &hash) == MME_UNSUPPORTED) {
            printf("SKIPPED: %s\n", mme_last_error());
            continue;
        }
        CHECK(strstr(mme_context_report(context), kernels[kernel]));
        memset(undisturbed, 0, sizeof undisturbed);
        all_succeed();
        in_every_float_state();
        on_small_stacks();
        with_little_memory(argc > 1);
    }
    every_export_was_called();
    mme_context_free(context);
    close_jobs();
    return 0;
}
