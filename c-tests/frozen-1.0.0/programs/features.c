/* Text, systems, plans, signs and grids through the C API, failures included. */
#include "check.h"

static const char *const NAMES[] = {"x", "y"};

static mme_poly *parsed(const char *text) {
    mme_poly *poly;
    OK(mme_poly_parse(text, 2, NAMES, &poly));
    return poly;
}

/* The numbers, separated by commas, are `expected`. It frees the vector. */
static int reads(mme_vector *vector, const char *expected) {
    char all[400] = "";
    for (size_t i = 0; i < mme_vector_length(vector); i++) {
        char *text;
        OK(mme_vector_get_string(vector, i, &text));
        strcat(strcat(all, i ? "," : ""), text);
        mme_string_free(text);
    }
    mme_vector_free(vector);
    if (strcmp(all, expected)) fprintf(stderr, "got %s\n", all);
    return !strcmp(all, expected);
}

static void text(void) {
    const char *const numbers[] = {"1/3", "2.5e-1"}, *const bad[] = {"1", "1/0"};
    mme_poly *poly = parsed("(x + y)^2 - 1/9"), *untouched = NULL;
    mme_vector *point, *value;
    char *digits;
    OK(mme_vector_from_strings(numbers, 2, &point));
    OK(mme_evaluate_exact(NULL, poly, point, 1, 0, &value));
    CHECK(reads(value, "11/48"));
    OK(mme_evaluate_approx(NULL, poly, point, 1, 20, &value));
    OK(mme_vector_get_decimal(value, 0, 100, &digits));
    CHECK(!strncmp(digits, "0.2291", 6) && strlen(digits) <= 8);
    mme_string_free(digits);
    FAILS(mme_vector_get_string(value, 1, &digits), MME_INVALID_ARGUMENT, "index");
    mme_vector_free(value);
    FAILS(mme_poly_parse("x + z", 2, NAMES, &untouched), MME_PARSE_ERROR, "column 5");
    FAILS(mme_poly_parse("x + \xff", 2, NAMES, &untouched), MME_PARSE_ERROR, "UTF-8");
    FAILS(mme_poly_parse(NULL, 2, NAMES, &untouched), MME_INVALID_ARGUMENT, "text");
    CHECK(mme_vector_from_strings(bad, 2, &value) && strstr(mme_last_error(), "[1]"));
    CHECK(!untouched);
    mme_string_free(NULL);
    mme_vector_free(point);
    mme_poly_free(poly);
}

static void systems_on_a_grid(void) {
    const int64_t xs[] = {1, 2}, ys[] = {0, -3};
    mme_poly *members[2] = {parsed("x^2*y + 5"), NULL}, *system;
    mme_vector *axes[2] = {vector_of(xs, 2), vector_of(ys, 2)}, *grid, *values;
    FAILS(mme_poly_derivative(members[0], 2, &system), MME_INVALID_ARGUMENT, "variable");
    CHECK(mme_poly_stack((const mme_poly *const *)members, 2, &system) == MME_INVALID_ARGUMENT);
    OK(mme_poly_derivative(members[0], 0, members + 1));
    OK(mme_poly_stack((const mme_poly *const *)members, 2, &system));
    OK(mme_vector_product((const mme_vector *const *)axes, 2, &grid));
    for (int k = 0; k < 2; k++) mme_poly_free(members[k]), mme_vector_free(axes[k]);
    CHECK(mme_poly_members(system) == 2);
    OK(mme_evaluate_exact(NULL, system, grid, 4, 0, &values));
    CHECK(reads(values, "5,0,2,-6,5,0,-7,-12"));
    int8_t signs[8];
    const int8_t expected[8] = {1, 0, 1, -1, 1, 0, -1, -1};
    OK(mme_evaluate_signs(NULL, system, grid, 4, 0, signs));
    CHECK(!memcmp(signs, expected, 8));
    OK(mme_evaluate_relative(NULL, system, grid, 4, 60, 0, NULL, &values));
    double doubles[8];
    OK(mme_vector_to_doubles(values, doubles, 8));
    CHECK(doubles[1] == 0 && doubles[6] == -7);
    mme_vector_free(values);
    mme_vector_free(grid);
    mme_poly_free(system);
}

static void plans(void) {
    const uint64_t prime = 101, words[] = {3, 4, 205, 100};
    const int64_t near[] = {3, 4}, far[] = {3, 40};
    mme_poly *poly = parsed("x^3*y - 2");
    mme_vector *inside = vector_of(near, 2), *outside = vector_of(far, 2), *values;
    mme_plan *approx, *exact, *modular;
    uint64_t results[2];
    double value;
    FAILS(mme_plan_approx(NULL, poly, 60, 9, 4, 1, &approx), MME_INVALID_ARGUMENT, "kind");
    OK(mme_plan_approx(NULL, poly, 60, MME_POINTS_REAL, 4, 1, &approx));
    OK(mme_plan_exact(NULL, poly, MME_POINTS_INTEGER, 2, 1, &exact));
    OK(mme_plan_mod(NULL, poly, int_of(&prime, 1), 1, &modular));
    mme_poly_free(poly);
    CHECK(mme_plan_evaluate(NULL, approx, outside, 1, &values) == MME_INVALID_ARGUMENT);
    CHECK(mme_plan_evaluate(NULL, exact, outside, 1, &values) == MME_INVALID_ARGUMENT);
    CHECK(mme_plan_evaluate_u64(exact, words, 2, results) != MME_OK);
    OK(mme_plan_evaluate(NULL, approx, inside, 1, &values));
    OK(mme_vector_to_doubles(values, &value, 1));
    CHECK(value == 106);
    mme_vector_free(values);
    OK(mme_plan_evaluate(NULL, exact, inside, 1, &values));
    CHECK(reads(values, "106"));
    OK(mme_plan_evaluate_u64(modular, words, 2, results));
    CHECK(results[0] == 5 && results[1] == 72);
    mme_plan_free(approx), mme_plan_free(exact), mme_plan_free(modular), mme_plan_free(NULL);
    mme_vector_free(inside), mme_vector_free(outside);
}

int main(void) {
    text();
    systems_on_a_grid();
    plans();
    return 0;
}
