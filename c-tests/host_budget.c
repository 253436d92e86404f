/* Every call survives every budget of memory. An allocation is the first to pass some budget only
 * if it takes its call to a new peak. At each such one, a child process goes on with the old peak
 * as its budget, and must end the call with a result or a status. */
#define _GNU_SOURCE
#include "address_space.h"
#include "calls.h"
#include <errno.h>
#include <malloc.h>
#include <sys/wait.h>
#include <unistd.h>

void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t),
    *__libc_memalign(size_t, size_t), __libc_free(void *);

/* A call may count on this much, to make a handle or a message. */
enum { GRANTED = 2048 };

static const char *running;
static size_t live, peak, trials, deaths;
static int is_child;

static int may_allocate(size_t bytes) {
    if (!running || live + bytes <= peak) return 1;
    if (is_child) return errno = ENOMEM, 0;
    int status;
    const pid_t child = fork();
    if (child == 0) return is_child = 1, errno = ENOMEM, 0;
    if (waitpid(child, &status, 0) != child || status) {
        fprintf(stderr, "%s ended the process, for want of %zu bytes\n", running, bytes);
        deaths++;
    }
    trials++, peak = live + bytes;
    return 1;
}

static void *counted(void *block) { return live += malloc_usable_size(block), block; }

/* These stand in for libc's, for the library too. */
void *malloc(size_t bytes) { return may_allocate(bytes) ? counted(__libc_malloc(bytes)) : NULL; }

void *calloc(size_t count, size_t each) {
    return may_allocate(count * each) ? counted(__libc_calloc(count, each)) : NULL;
}

int posix_memalign(void **block, size_t alignment, size_t bytes) {
    *block = may_allocate(bytes) ? counted(__libc_memalign(alignment, bytes)) : NULL;
    return *block ? 0 : ENOMEM;
}

void *realloc(void *block, size_t bytes) {
    const size_t had = malloc_usable_size(block);
    if (bytes > had && !may_allocate(bytes)) return NULL;
    live -= had;
    return counted(__libc_realloc(block, bytes));
}

void free(void *block) { live -= malloc_usable_size(block), __libc_free(block); }

/* The host may have taken all that the last call left. A child's budget ends with its call. */
static void start_call(const char *name) {
    if (!strcmp(name, "mme_reply_int")) return;
    running = is_child ? NULL : name, peak = live + GRANTED;
}

static void finish(mme_status status) {
    running = NULL;
    if (is_child) is_short_of_memory(status), _exit(0);
    OK(status);
}

/* Many small results, which add up, and a long table of powers for each. */
static void many_tasks(mme_context *context) {
    enum { VARIABLES = 4, TERMS = 200 };
    const size_t count = 2000;
    uint64_t exponents[VARIABLES * TERMS];
    mme_vector *part = random_vector(VARIABLES * count, 53, -54), *points, *values = NULL,
               *coefficients = random_vector(TERMS, 20, 0);
    mme_poly *poly;
    mme_plan *plan;
    for (size_t k = 0; k < LENGTH(exponents); k++) exponents[k] = k * k * k % 251;
    OK(mme_poly_sparse(VARIABLES, exponents, coefficients, &poly));
    OK(mme_vector_from_parts(part, part, &points));
    OK(mme_context_set_method(context, MME_METHOD_HORNER));
    OK(mme_plan_approx(context, poly, 200, MME_POINTS_COMPLEX, 1, 1, &plan));
    start_call("a plan with many tasks");
    finish(mme_plan_evaluate(context, plan, points, count, &values));
    mme_vector_free(values), mme_vector_free(points), mme_vector_free(part);
    mme_vector_free(coefficients), mme_plan_free(plan), mme_poly_free(poly);
}

/* A result so long that each call sets up its primes anew. */
static void many_primes(mme_context *context) {
    const size_t length = 3000;
    mme_poly *poly = dense_of(1, &length, random_vector(length, 20, 0));
    mme_vector *point = random_vector(1, 60, 0), *values = NULL;
    mme_plan *plan;
    OK(mme_context_set_method(context, MME_METHOD_MATRIX));
    OK(mme_plan_exact(context, poly, MME_POINTS_INTEGER, 60, 1, &plan));
    start_call("a plan with many primes");
    finish(mme_plan_evaluate(context, plan, point, 1, &values));
    mme_vector_free(values), mme_vector_free(point), mme_plan_free(plan), mme_poly_free(poly);
}

static void do_nothing(void) {}

int main(void) {
    const char *const kernels[] = {"portable", "avx2", "avx512"};
    mme_context *context = context_with_threads(1);
    inspect_callback = do_nothing, before_call = start_call;
    program_threads = 1; /* A child has no other. */
    open_jobs();
    for (size_t kernel = 0; kernel < LENGTH(kernels); kernel++) {
        uint64_t hash;
        CHECK(!setenv("MME_KERNEL", kernels[kernel], 1));
        if (run_job(context, &JOBS[0], &hash) == MME_UNSUPPORTED) continue;
        for (size_t k = 0; k < LENGTH(PROGRAMS); k++) finish(run_program(k, 0, &hash));
        many_tasks(context);
        many_primes(context);
    }
    printf("%zu budgets were tried.\n", trials);
    CHECK(trials > 100 && !deaths);
    mme_context_free(context);
    close_jobs();
    return 0;
}
