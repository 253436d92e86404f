/* With little address space, or no threads, every call gives the right result or a status. */
#define _GNU_SOURCE
#include "address_space.h"
#include "jobs.h"
#include <dlfcn.h>
#include <errno.h>
#include <malloc.h>
#include <pthread.h>
#include <sys/wait.h>
#include <unistd.h>

static int threads_left = 1 << 30, refusals;

/* Stands in for libc's, for the library too. */
int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*start)(void *),
                   void *argument) {
    int (*real)(pthread_t *, const pthread_attr_t *, void *(*)(void *), void *);
    *(void **)&real = dlsym(RTLD_NEXT, "pthread_create");
    return threads_left-- > 0 ? real(thread, attributes, start, argument) : (refusals++, EAGAIN);
}

static int32_t minus_one(void *user, size_t index, uint64_t bits, mme_reply *reply) {
    static uint64_t limbs[1 << 17];
    (void)user, (void)index;
    limbs[bits / 64] = (uint64_t)1 << bits % 64;
    mme_status status = mme_reply_int(reply, int_of(limbs, -(int64_t)(bits / 64 + 1)));
    limbs[bits / 64] = 0;
    return status;
}

/* Calls that are not evaluations, on large inputs. Returns how many were refused. */
static int other_calls(void) {
    static uint64_t words[1 << 17];
    mme_vector *big = NULL, *lazy = NULL, *made[4] = {NULL};
    mme_poly *poly = NULL;
    mme_int view, parts[] = {{words, 1 << 12}, {words + 1, 1 << 11}};
    for (size_t k = 0; k < LENGTH(words); k++) words[k] = k * k * 0x9e3779b97f4a7c15u >> 1 | 1;
    int refused = is_short_of_memory(mme_vector_from_u64(words, LENGTH(words), &big)) ||
                  is_short_of_memory(mme_poly_sparse(1, words, big, &poly));
    refused += is_short_of_memory(mme_vector_from_fractions(parts, parts + 1, 1, &made[0])) ||
               is_short_of_memory(mme_vector_power(made[0], 3, &made[1])) ||
               is_short_of_memory(mme_vector_get_fraction(made[1], 0, &view, &view)) ||
               is_short_of_memory(mme_vector_reconstruct(NULL, made[0], 140000, &made[2]));
    refused += is_short_of_memory(mme_vector_from_oracle(minus_one, NULL, NULL, 3, &lazy)) ||
               is_short_of_memory(mme_vector_approximate(NULL, lazy, 4000000, &made[3]));
    for (size_t k = 0; k < LENGTH(made); k++) mme_vector_free(made[k]);
    mme_vector_free(big);
    mme_vector_free(lazy);
    mme_poly_free(poly);
    return refused;
}

/* Runs everything in a child with `room` spare bytes. Returns how many calls were refused. */
static int refusals_with(mme_context *context, size_t room) {
    int status;
    pid_t child = fork();
    if (child == 0) {
        int refused = 0;
        leave_room(room);
        for (size_t k = 0; k < LENGTH(JOBS); k++) {
            uint64_t hash = EXPECTED[k];
            refused += is_short_of_memory(run_job(context, &JOBS[k], &hash));
            CHECK(hash == EXPECTED[k]);
        }
        _exit(100 + refused + other_calls());
    }
    CHECK(waitpid(child, &status, 0) == child);
    if (!WIFEXITED(status) || WEXITSTATUS(status) < 100)
        fprintf(stderr, "with %zu spare bytes\n", room);
    CHECK(WIFEXITED(status) && WEXITSTATUS(status) >= 100);
    return WEXITSTATUS(status) - 100;
}

int main(void) {
    mme_context *context = context_with_threads(4);
    open_jobs();
    record_jobs();
    CHECK(refusals_with(context, 0) > (int)LENGTH(JOBS));
    for (size_t room = 30000; room < 400u << 20; room += room / 5) refusals_with(context, room);
    CHECK(refusals_with(context, 400u << 20) == 0);
    for (int allowed = 0; allowed < 2; allowed++) {
        for (size_t k = 0; k < LENGTH(JOBS); k++) {
            threads_left = allowed;
            check_job(context, k);
        }
    }
    CHECK(refusals > 0);
    mme_context_free(context);
    close_jobs();
    return 0;
}
