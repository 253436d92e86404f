/* Times libmme on one workload (see workload.h), conversions included, and prints key=value pairs.
 * check=1 compares a sample of the values with FLINT's, and peers=1 also times FLINT. */
#include "flint_peer.h"
#include <stdio.h>

static double limb_bytes(mme_int view) { return 8.0 * (view.size < 0 ? -view.size : view.size); }

/* The bytes of the limbs of the inputs and outputs, and of the exponents. */
static double data_bytes(const workload *work, const mme_vector *results) {
    const number_list *lists[] = {&work->coefficients, &work->coordinates};
    double bytes = work->is_box ? 0 : 8.0 * work->terms * work->variables;
    for (int list = 0; list < 2; list++)
        for (int part = 0; part < 3; part++)
            for (size_t k = 0; lists[list]->views[part] && k < lists[list]->count; k++)
                bytes += limb_bytes(lists[list]->views[part][k]);
    mme_vector *real;
    require_ok(mme_vector_real_part(results, &real));
    for (size_t k = 0; k < work->points; k++) {
        mme_int above, below = {NULL, 0};
        int64_t exponent;
        require_ok(work->ring == RATIONAL ? mme_vector_get_fraction(real, k, &above, &below)
                                          : mme_vector_get_dyadic(real, k, &above, &exponent));
        bytes += (work->ring == COMPLEX ? 2 : 1) * limb_bytes(above) + limb_bytes(below);
    }
    return bytes;
}

int main(int argc, char **argv) {
    set_options(argc, argv);
    workload work = make_workload();
    mme_context *context = make_context();
    mme_vector *results = NULL;
    double best, peak = 0, evaluation = 1e30;
    double before = reset_peak_memory();
    TIME_BEST(best, option_number("runs", 3), {
        mme_vector_free(results);
        mme_poly *poly = make_poly(&work);
        mme_vector *points = make_vector(&work, &work.coordinates);
        double start = seconds_now();
        require_ok(evaluate(&work, context, poly, points, work.points, &results));
        double took = seconds_now() - start;
        if (took < evaluation) evaluation = took;
        if (!peak) peak = peak_memory() - before + 1;
        mme_vector_free(points);
        mme_poly_free(poly);
    });
    printf("terms=%zu seconds=%.4g evaluation=%.4g peak=%.0f data=%.0f", work.terms, best,
           evaluation, peak, data_bytes(&work, results));
    if (option_number("check", 0) || option_number("peers", 0)) flint_verify(&work, results);
    if (option_number("peers", 0))
        printf(" stock=%.4g multipoint=%.4g composed=%.4g", work.points * flint_one_point(&work),
               work.points * flint_multipoint(&work), work.points * flint_composed(&work));
    printf(" report=%s\n", mme_context_report(context));
    return 0;
}
