/* Polynomials that are kept as they were written: test=text or gradient, with bytes and variables. */
#include "workload.h"
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { POINTS = 256, NAME_BYTES = 24 };
static const uint64_t PRIME = 1125899906842597;

/* A sum of products of five powers of linear forms. */
static char *make_text(size_t bytes, long variables) {
    char *text = malloc(bytes + 400), *end = text;
    while ((size_t)(end - text) < bytes)
        for (int k = 0; k < 5; k++)
            end += sprintf(end, "%c(%ld*x%ld - x%ld + %ld)^%ld", k ? '*' : '+', random() % 1000,
                           random() % variables, random() % variables, random() % 1000,
                           1 + random() % 9);
    return text;
}

static double time_plan(const mme_poly *f, const uint64_t *points) {
    uint64_t *results = malloc(8 * POINTS * mme_poly_members(f));
    mme_plan *plan;
    double best;
    require_ok(mme_plan_mod(NULL, f, (mme_int){&PRIME, 1}, POINTS, &plan));
    TIME_BEST(best, 5, require_ok(mme_plan_evaluate_u64(plan, points, POINTS, results)));
    mme_plan_free(plan), free(results);
    return best;
}

int main(int argc, char **argv) {
    set_options(argc, argv);
    const long variables = option_number("variables", 20);
    const char *text = make_text(option_number("bytes", 100000), variables);
    char **names = malloc(variables * sizeof *names);
    uint64_t *words = malloc(8 * POINTS * variables);
    mme_poly **members = malloc((variables + 1) * sizeof *members), *gradient;
    mme_vector *points, *values;
    for (long j = 0; j < variables; j++) sprintf(names[j] = malloc(NAME_BYTES), "x%ld", j);
    for (long k = 0; k < POINTS * variables; k++) words[k] = random() * random() % PRIME;
    require_ok(mme_vector_from_u64(words, POINTS * variables, &points));

    const double before = reset_peak_memory(), start = seconds_now();
    require_ok(mme_poly_parse(text, variables, (const char *const *)names, members));
    if (!strcmp(option("test", "text"), "text")) {
        const double parsed = seconds_now();
        require_ok(mme_evaluate_mod(make_context(), members[0], points, POINTS,
                                    (mme_int){&PRIME, 1}, &values));
        printf("parsing=%g seconds=%g bytes=%g\n", parsed - start, seconds_now() - parsed,
               peak_memory() - before);
        return 0;
    }
    for (long j = 0; j < variables; j++)
        require_ok(mme_poly_derivative(members[0], j, members + j + 1));
    require_ok(mme_poly_stack((const mme_poly *const *)members, variables + 1, &gradient));
    printf("baseline=%g seconds=%g\n", time_plan(members[0], words), time_plan(gradient, words));
    return 0;
}
