/* Newton's method on the Katsura system, to 1000 bits. The system and its Jacobian are one stack.
 * A plan in doubles takes the steps until its radii hide the residual, and a precise plan the rest.
 * MPFR does the linear algebra. */
#include <mme_mpfr.h>

#define TRY(call)                                                                                  \
    ((call) == MME_OK ? (void)0 : (fprintf(stderr, "%s\n", mme_last_error()), exit(1)))
enum { N = 6, BITS = 1000, WORKING_BITS = BITS + 50 };
static const char *const NAMES[N] = {"u0", "u1", "u2", "u3", "u4", "u5"};

static const double START[N] = {0.16, 0.05, 0.05, 0.05, 0.04, 0.24};

/* With u(-l) = u(l): sum of u(l) u(m - l) = u(m) for m < N - 1, and then sum of u(l) = 1. */
static mme_poly *equation(int m) {
    char text[256];
    mme_poly *poly;
    int end = m < N - 1 ? sprintf(text, "-u%d", m) : sprintf(text, "-1");
    for (int l = 1 - N; l < N; l++) {
        if (m == N - 1)
            end += sprintf(text + end, " + u%d", abs(l));
        else if (abs(m - l) < N)
            end += sprintf(text + end, " + u%d*u%d", abs(l), abs(m - l));
    }
    TRY(mme_poly_parse(text, N, NAMES, &poly));
    return poly;
}

/* Its results are the rows of the augmented matrix [Jacobian | values]. */
static mme_poly *augmented_matrix(void) {
    mme_poly *entries[N * (N + 1)], *system;
    for (int m = 0; m < N; m++) {
        mme_poly **row = entries + m * (N + 1);
        row[N] = equation(m);
        for (int j = 0; j < N; j++) TRY(mme_poly_derivative(row[N], j, row + j));
    }
    TRY(mme_poly_stack((const mme_poly *const *)entries, N * (N + 1), &system));
    for (int k = 0; k < N * (N + 1); k++) mme_poly_free(entries[k]);
    return system;
}

/* Returns whether doubles can still tell some equation from zero. */
static int evaluate_quickly(const mme_plan *plan, mpfr_t u[N], mpfr_t a[N][N + 1]) {
    double point[N], values[N][N + 1], radii[N][N + 1];
    int is_clear = 0;
    for (int i = 0; i < N; i++) point[i] = mpfr_get_d(u[i], MPFR_RNDN);
    TRY(mme_plan_evaluate_doubles(plan, point, 1, (double *)values, (double *)radii));
    for (int i = 0; i < N; i++) {
        for (int j = 0; j <= N; j++) mpfr_set_d(a[i][j], values[i][j], MPFR_RNDN);
        is_clear |= values[i][N] > radii[i][N] || -values[i][N] > radii[i][N];
    }
    return is_clear;
}

static void evaluate_precisely(const mme_plan *plan, mpfr_t u[N], mpfr_t a[N][N + 1]) {
    mme_vector *point, *values;
    TRY(mme_vector_from_mpfr(u[0], N, &point));
    TRY(mme_plan_evaluate(NULL, plan, point, 1, &values));
    for (int i = 0; i < N; i++)
        for (int j = 0; j <= N; j++)
            TRY(mme_vector_get_mpfr(values, i * (N + 1) + j, a[i][j], MPFR_RNDN));
    mme_vector_free(point);
    mme_vector_free(values);
}

/* Gauss-Jordan elimination, which leaves the solution in the last column. */
static void solve(mpfr_t a[N][N + 1], mpfr_t scratch) {
    for (int k = 0; k < N; k++) {
        for (int i = k + 1; i < N; i++)
            if (mpfr_cmpabs(a[i][k], a[k][k]) > 0)
                for (int j = 0; j <= N; j++) mpfr_swap(a[i][j], a[k][j]);
        for (int j = N; j >= k; j--) mpfr_div(a[k][j], a[k][j], a[k][k], MPFR_RNDN);
        for (int i = 0; i < N; i++)
            for (int j = N; j >= k && i != k; j--) {
                mpfr_mul(scratch, a[i][k], a[k][j], MPFR_RNDN);
                mpfr_sub(a[i][j], a[i][j], scratch, MPFR_RNDN);
            }
    }
}

int main(void) {
    mme_poly *system = augmented_matrix();
    mme_plan *quick, *precise;
    mpfr_t u[N], a[N][N + 1], residual;
    int converged = 0, in_doubles = 1;
    TRY(mme_plan_doubles(NULL, system, MME_POINTS_REAL, 1, &quick));
    TRY(mme_plan_approx(NULL, system, WORKING_BITS, MME_POINTS_REAL, 4.0, 1, &precise));
    mme_poly_free(system);
    mpfr_init2(residual, WORKING_BITS);
    for (int i = 0; i < N; i++) {
        mpfr_init2(u[i], WORKING_BITS);
        mpfr_set_d(u[i], START[i], MPFR_RNDN);
        for (int j = 0; j <= N; j++) mpfr_init2(a[i][j], WORKING_BITS);
    }
    for (int step = 0; step < 50 && !converged; step++) {
        in_doubles = in_doubles && evaluate_quickly(quick, u, a);
        if (!in_doubles) evaluate_precisely(precise, u, a);
        mpfr_set_zero(residual, 1);
        for (int i = 0; i < N; i++)
            if (mpfr_cmpabs(a[i][N], residual) > 0) mpfr_abs(residual, a[i][N], MPFR_RNDN);
        mpfr_printf("step %2d: residual %.1Re%s\n", step, residual, in_doubles ? " in doubles" : "");
        if ((converged = mpfr_cmp_ui_2exp(residual, 1, -BITS - 1) < 0)) break;
        solve(a, residual);
        for (int i = 0; i < N; i++) mpfr_sub(u[i], u[i], a[i][N], MPFR_RNDN);
    }
    for (int i = 0; i < N; i++) {
        mpfr_printf("%s = % .60Rf\n", NAMES[i], u[i]);
        mpfr_clear(u[i]);
        for (int j = 0; j <= N; j++) mpfr_clear(a[i][j]);
    }
    mpfr_clear(residual);
    mme_plan_free(quick);
    mme_plan_free(precise);
    return !converged;
}
