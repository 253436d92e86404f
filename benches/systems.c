/* A small system with its Jacobian, by a plan and by the same circuit as compiled code:
 * system (cyclic, katsura), variables, ring (mod, doubles, radii), batch. */
#include "workload.h"
#include <dlfcn.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { POINTS = 4096, RUNS = 300, MOST_VARIABLES = 26, TEXT_BYTES = 4096, VECTOR_LANES = 8 };
static const uint64_t PRIME = 9223372036854775783u;
typedef void compiled_code(const void *points, size_t count, void *values);

static void require(int holds, const char *failure) {
    if (!holds) fputs(failure, stderr), exit(1);
}

/* The variables are the first `n` letters. */
static void write_cyclic(char *end, int n, int member) {
    const int is_last = member == n - 1;
    for (int start = 0; start < (is_last ? 1 : n); start++)
        for (int k = 0; k <= member; k++)
            end += sprintf(end, "%c%c", k ? '*' : '+', 'a' + (start + k) % n);
    strcpy(end, is_last ? "-1" : "");
}

static void write_katsura(char *end, int n, int member) {
    const int is_last = member == n - 1;
    for (int k = 1 - n; k < n; k++)
        if (is_last)
            end += sprintf(end, "+%c", 'a' + abs(k));
        else if (abs(member - k) < n)
            end += sprintf(end, "+%c*%c", 'a' + abs(k), 'a' + abs(member - k));
    sprintf(end, "-%c", is_last ? '1' : 'a' + member);
}

static mme_poly *make_system(int n) {
    char text[TEXT_BYTES], letters[MOST_VARIABLES][2] = {{0}};
    const char *names[MOST_VARIABLES];
    mme_poly *members[MOST_VARIABLES * (MOST_VARIABLES + 1)], *all;
    for (int j = 0; j < n; j++) letters[j][0] = 'a' + j, names[j] = letters[j];
    for (int i = 0; i < n; i++) {
        (strcmp(option("system", "cyclic"), "cyclic") ? write_katsura : write_cyclic)(text, n, i);
        require_ok(mme_poly_parse(text, n, names, members + i));
        for (int j = 0; j < n; j++)
            require_ok(mme_poly_derivative(members[i], j, members + n * (i + 1) + j));
    }
    require_ok(mme_poly_stack((const mme_poly *const *)members, n * (n + 1), &all));
    return all;
}

static size_t *words_of(const mme_vector *vector) {
    uint64_t *words = malloc(8 * mme_vector_length(vector));
    require_ok(mme_vector_to_u64(vector, words, mme_vector_length(vector)));
    return words;
}

/* The library's own circuit, with one statement for each value. */
static void write_steps(const mme_poly *f, FILE *file) {
    mme_vector *constants, *steps, *outputs;
    require_ok(mme_poly_steps(f, &constants, &steps, &outputs));
    const size_t count = mme_vector_length(constants), *step = words_of(steps),
                 *last = words_of(outputs);
    double *doubles = malloc(8 * count);
    size_t value = 0;
    require_ok(mme_vector_to_doubles(constants, doubles, count));
    for (; value < mme_poly_variables(f); value++)
        fprintf(file, "number v%zu = in[%zu];\n", value, value);
    for (size_t k = 0; k < count; k++)
        fprintf(file, "number v%zu = CONSTANT(%a);\n", value++, doubles[k]);
    for (size_t k = 0; k < mme_vector_length(steps); k += 3, step += 3) {
        require(step[0] != MME_STEP_POWER, "the circuit has a power\n");
        const char *name = step[0] == MME_STEP_ADD        ? "add"
                           : step[0] == MME_STEP_SUBTRACT ? "subtract"
                                                          : "multiply";
        fprintf(file, "number v%zu = %s(v%zu, v%zu);\n", value++, name, step[1], step[2]);
    }
    for (size_t k = 0; k < mme_poly_members(f); k++)
        fprintf(file, "out[%zu] = v%zu;\n", k, last[k]);
}

static compiled_code *compile(const mme_poly *f, int is_modular, int lanes) {
    char command[TEXT_BYTES];
    FILE *file = fopen("target/benches/steps.h", "w");
    require(file != NULL, "run it from the project's root\n");
    write_steps(f, file), fclose(file);
    sprintf(command,
            "cc -O3 -march=native -shared -fPIC -Itarget/benches benches/compiled.c -o "
            "target/benches/compiled.so -DVARIABLES=%zu -DMEMBERS=%zu -DLANES=%d -D%s=%luu",
            mme_poly_variables(f), mme_poly_members(f), lanes, is_modular ? "MODULUS" : "UNUSED",
            PRIME);
    require(!system(command), "the peer does not compile\n");
    return (compiled_code *)dlsym(dlopen("target/benches/compiled.so", RTLD_NOW), "compiled");
}

int main(int argc, char **argv) {
    set_options(argc, argv);
    const size_t n = option_number("variables", 10), members = n * (n + 1);
    const size_t batch = option_number("batch", 1024);
    const int is_modular = !strcmp(option("ring", "mod"), "mod");
    require(n <= MOST_VARIABLES && POINTS % batch == 0, "variables or batch is out of range\n");
    const mme_poly *f = make_system(n);
    compiled_code *peer =
        compile(f, is_modular, is_modular || batch < VECTOR_LANES ? 1 : VECTOR_LANES);
    union {
        uint64_t word;
        double real;
    } *points = malloc(8 * POINTS * n), *ours = malloc(8 * POINTS * members),
      *theirs = malloc(8 * POINTS * members);
    double *radii = strcmp(option("ring", ""), "radii") ? NULL : malloc(8 * POINTS * members);
    for (size_t k = 0; k < POINTS * n; k++)
        if (is_modular)
            points[k].word = random() * random();
        else
            points[k].real = 2 * drand48() - 1;

    mme_plan *plan;
    double baseline, seconds;
    require_ok(is_modular ? mme_plan_mod(make_context(), f, (mme_int){&PRIME, 1}, batch, &plan)
                          : mme_plan_doubles(NULL, f, MME_POINTS_REAL, batch, &plan));
    TIME_BEST(baseline, RUNS, peer(points, POINTS, theirs));
    TIME_BEST(seconds, RUNS,
              for (size_t k = 0; k < POINTS; k += batch) require_ok(
                  is_modular ? mme_plan_evaluate_u64(plan, &points[k * n].word, batch,
                                                     &ours[k * members].word)
                             : mme_plan_evaluate_doubles(plan, &points[k * n].real, batch,
                                                         &ours[k * members].real,
                                                         radii ? radii + k * members : NULL)));
    for (size_t k = 0; k < POINTS * members; k++)
        require(is_modular ? ours[k].word == theirs[k].word
                           : fabs(ours[k].real - theirs[k].real) < 1e-12,
                "the values differ\n");
    printf("baseline=%g seconds=%g\n", baseline / POINTS, seconds / POINTS);
    return 0;
}
