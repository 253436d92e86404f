/* mme_mpi.h on two ranks, against the same call on one. */
#include "check.h"
#include <mme_mpi.h>

int main(int argc, char **argv) {
    const char *const names[] = {"x", "y"}, *const texts[] = {"(x/3 - y + 2^70)^3", "x*y + I/2"};
    const char *const numbers[] = {"1", "-2", "1/7", "0.5", "0", "3e30"};
    const uint64_t prime = 1000003;
    mme_poly *members[2], *system;
    mme_vector *points, *none, *expected[3], *got[4] = {NULL};
    mme_context *context;
    int rank, size;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    CHECK(size == 2);
    OK(mme_context_new(&context));
    for (int k = 0; k < 2; k++) OK(mme_poly_parse(texts[k], 2, names, members + k));
    OK(mme_poly_stack((const mme_poly *const *)members, 2, &system));
    OK(mme_vector_from_strings(numbers, 6, &points));
    OK(mme_vector_from_strings(numbers, 0, &none));
    OK(mme_evaluate_exact(NULL, system, points, 3, 0, expected));
    OK(mme_evaluate_mod(NULL, members[0], points, 3, int_of(&prime, 1), expected + 1));
    OK(mme_evaluate_exact(NULL, members[0], points, 3, 0, expected + 2));
    for (int root = 0; root < 2; root++) {
        const int mine = rank == root;
        const mme_vector *x = mine ? points : NULL;
        const mme_poly *f = mine ? members[0] : NULL;
        /* The second rank refuses its share, and both must say so. */
        OK(mme_context_set_method(context, rank ? MME_METHOD_GRID : MME_METHOD_AUTO));
        FAILS(mme_mpi_evaluate_approx(MPI_COMM_WORLD, root, context, f, x, 3, 50, got),
              MME_UNSUPPORTED, "rank 1");
        FAILS(mme_mpi_evaluate_exact(MPI_COMM_WORLD, root, NULL, f, x, 4, 0, got),
              MME_INVALID_ARGUMENT, "count");
        OK(mme_mpi_evaluate_exact(MPI_COMM_WORLD, root, NULL, mine ? system : NULL, x, 3, 0, got));
        OK(mme_mpi_evaluate_mod(MPI_COMM_WORLD, root, NULL, f, x, 3, int_of(&prime, mine),
                                got + 1));
        OK(mme_mpi_evaluate_approx(MPI_COMM_WORLD, root, NULL, f, x, 3, 100, got + 2));
        OK(mme_mpi_evaluate_exact(MPI_COMM_WORLD, root, NULL, f, none, 0, 0, got + 3));
        CHECK(mine == (got[3] != NULL) && !mme_vector_length(got[3]));
        if (mine) {
            mme_vector *approximations = got[2];
            CHECK(mme_vector_is_approximate(approximations));
            OK(mme_vector_reconstruct(NULL, approximations, 20, got + 2));
            mme_vector_free(approximations);
        }
        for (int k = 0; k < 3 && mine; k++) {
            CHECK(mme_vector_length(got[k]) == mme_vector_length(expected[k]));
            for (size_t i = 0; i < mme_vector_length(got[k]); i++) {
                char *ours, *theirs;
                OK(mme_vector_get_string(got[k], i, &ours));
                OK(mme_vector_get_string(expected[k], i, &theirs));
                CHECK(!strcmp(ours, theirs));
                mme_string_free(ours), mme_string_free(theirs);
            }
        }
        for (int k = 0; k < 4; k++) mme_vector_free(got[k]), got[k] = NULL;
    }
    /* A circuit that has no expansion within the limits. 1000002 is the order of the units. */
    mme_poly *wide;
    uint64_t residues[6];
    OK(mme_poly_parse_quotient("(x + 3*y + 1/5)^1000002000/(y - 2)", 2, names, &wide));
    OK(mme_mpi_evaluate_mod(MPI_COMM_WORLD, 0, NULL, wide, points, 3, int_of(&prime, 1), got));
    if (!rank) {
        OK(mme_vector_to_u64(got[0], residues, 6));
        CHECK((4 * residues[0] + residues[1]) % prime == 0 && residues[0]);
        CHECK((3 * residues[2] + 2 * residues[3]) % prime == 0 && residues[2]);
    }
    MPI_Finalize();
    return 0;
}
