/* Progress, cancellation, signals, threads, forks and callbacks that call back. */
#define _GNU_SOURCE
#include "jobs.h"
#include <dirent.h>
#include <pthread.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

static mme_context *context;
static pthread_t main_thread;

typedef struct {
    int calls, stop_at, by_signal;
    double last;
} progress_log;

static int32_t log_progress(void *user, double fraction) {
    progress_log *log = user;
    CHECK(pthread_equal(pthread_self(), main_thread));
    CHECK(log->calls ? fraction >= log->last && fraction <= 1 : fraction == 0);
    log->last = fraction;
    if (++log->calls != log->stop_at) return 0;
    return log->by_signal ? kill(getpid(), SIGINT) : 1;
}

static void cancel_on_signal(int number) {
    (void)number;
    CHECK(pthread_equal(pthread_self(), main_thread));
    mme_context_cancel(context);
}

static void progress_and_cancellation(void) {
    CHECK(signal(SIGINT, cancel_on_signal) != SIG_ERR);
    for (size_t k = 0; k < LENGTH(JOBS); k++) {
        uint64_t hash;
        progress_log log = {0, 0, 0, 0};
        OK(mme_context_set_progress(context, log_progress, &log));
        check_job(context, k);
        CHECK(log.calls >= 2 && log.last == 1);
        for (int by_signal = 0; by_signal < 2; by_signal++) {
            log = (progress_log){0, 2, by_signal, 0};
            FAILS(run_job(context, &JOBS[k], &hash), MME_CANCELLED, "cancelled");
        }
        OK(mme_context_set_progress(context, NULL, NULL));
        mme_context_cancel(context);
        FAILS(run_job(context, &JOBS[k], &hash), MME_CANCELLED, "on request");
        check_job(context, k);
    }
}

/* Counts the other threads, each of which must block SIGINT and SIGUSR1. */
static int32_t inspect_workers(void *user, double fraction) {
    DIR *tasks = opendir("/proc/self/task");
    (void)fraction;
    for (struct dirent *task; (task = readdir(tasks));) {
        char line[300];
        unsigned long long mask, wanted = 1u << (SIGINT - 1) | 1u << (SIGUSR1 - 1);
        if (atoi(task->d_name) == 0 || atoi(task->d_name) == getpid()) continue;
        snprintf(line, sizeof line, "/proc/self/task/%s/status", task->d_name);
        FILE *status = fopen(line, "r");
        while (status && fgets(line, sizeof line, status))
            /* A thread that has exited shows an empty mask, and no memory. */
            if (!strncmp(line, "VmSize:", 7))
                while (fgets(line, sizeof line, status))
                    if (sscanf(line, "SigBlk: %llx", &mask) == 1 && mask) {
                        CHECK((mask & wanted) == wanted);
                        ++*(int *)user;
                    }
        if (status) fclose(status);
    }
    closedir(tasks);
    return 0;
}

static void workers_block_signals(void) {
    int seen = 0;
    sigset_t mask;
    OK(mme_context_set_progress(context, inspect_workers, &seen));
    for (int attempt = 0; attempt < 200 && !seen; attempt++) check_job(context, 6);
    OK(mme_context_set_progress(context, NULL, NULL));
    CHECK(seen && !pthread_sigmask(SIG_BLOCK, NULL, &mask) && !sigismember(&mask, SIGINT));
}

static void forked_children(void) {
    int status;
    pid_t child = fork();
    if (child == 0) {
        check_jobs(context);
        check_job(context, 6);
        _exit(!strstr(mme_context_report(context), "threads 3"));
    }
    CHECK(waitpid(child, &status, 0) == child && WIFEXITED(status) && WEXITSTATUS(status) == 0);
}

static void *share_polynomials(void *number) {
    mme_context *own = context_with_threads(2);
    mme_int value;
    char phrase[32];
    CHECK(!*mme_last_error());
    snprintf(phrase, sizeof phrase, "index %zu ", 100000 + (size_t)number);
    FAILS(mme_vector_get_int(JOBS[0].points, 100000 + (size_t)number, &value), MME_INVALID_ARGUMENT,
          phrase);
    check_job(own, 0);
    check_job(own, 4);
    CHECK(strstr(mme_last_error(), phrase));
    mme_context_free(own);
    return NULL;
}

static void eight_host_threads(void) {
    pthread_t threads[8];
    for (size_t k = 0; k < 8; k++)
        CHECK(!pthread_create(&threads[k], NULL, share_polynomials, (void *)k));
    for (size_t k = 0; k < 8; k++) CHECK(!pthread_join(threads[k], NULL));
}

static mme_poly *doomed_poly;
static mme_vector *doomed_points;

/* The value of x^2 at 3, which it gets from the library, on the busy context. It also frees the
 * handles of the call that is asking. */
static int32_t nested_oracle(void *user, size_t index, uint64_t bits, mme_reply *reply) {
    const int64_t three = 3;
    mme_vector *point = vector_of(&three, 1), *value;
    mme_int mantissa;
    int64_t exponent;
    (void)index;
    mme_poly_free(doomed_poly);
    mme_vector_free(doomed_points);
    doomed_poly = NULL;
    doomed_points = NULL;
    OK(mme_evaluate_approx(context, user, point, 1, bits, &value));
    OK(mme_vector_get_dyadic(value, 0, &mantissa, &exponent));
    OK(mme_reply_int(reply, mantissa));
    mme_vector_free(value);
    mme_vector_free(point);
    return 0;
}

static void free_poly(void *poly) { mme_poly_free(poly); }

static void an_oracle_that_calls_the_library(void) {
    const int64_t square[] = {0, 0, 1};
    const size_t length = 3;
    mme_vector *values;
    double value;
    OK(mme_context_set_method(context, MME_METHOD_AUTO));
    doomed_poly = dense_of(1, &length, vector_of(square, 3));
    OK(mme_vector_from_oracle(nested_oracle, dense_of(1, &length, vector_of(square, 3)), free_poly,
                              1, &doomed_points));
    OK(mme_evaluate_approx(context, doomed_poly, doomed_points, 1, 80, &values));
    OK(mme_vector_to_doubles(values, &value, 1));
    CHECK(value == 81);
    mme_vector_free(values);
}

int main(int argc, char **argv) {
    /* An emulator has threads and masks of its own. */
    int emulated = argc > 1 && !strcmp(argv[1], "emulated");
    main_thread = pthread_self();
    open_jobs();
    record_jobs();
    context = context_with_threads(3);
    progress_and_cancellation();
    if (!emulated) {
        workers_block_signals();
        forked_children();
    }
    eight_host_threads();
    an_oracle_that_calls_the_library();
    mme_context_free(context);
    close_jobs();
    return 0;
}
