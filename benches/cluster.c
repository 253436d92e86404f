/* Times mme_mpi_evaluate_approx on a workload (see workload.h), messages included. */
#include "workload.h"
#include <mme_mpi.h>

int main(int argc, char **argv) {
    int rank;
    double best = 1e30;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    set_options(argc, argv);
    workload work = make_workload();
    mme_poly *poly = make_poly(&work);
    mme_vector *points = make_vector(&work, &work.coordinates), *values = NULL;
    for (int run = 0; run < 3; run++) {
        MPI_Barrier(MPI_COMM_WORLD);
        double start = seconds_now();
        require_ok(mme_mpi_evaluate_approx(MPI_COMM_WORLD, 0, NULL, poly, points, work.points,
                                           work.bits, &values));
        if (seconds_now() - start < best) best = seconds_now() - start;
        mme_vector_free(values);
    }
    if (!rank) printf("seconds=%.4g\n", best);
    MPI_Finalize();
    return 0;
}
