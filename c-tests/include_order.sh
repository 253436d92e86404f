#!/usr/bin/env bash
# Each adapter compiles before and after the headers of its library, as C and as C++, and hides none
# of that library's functions: include_order.sh [COMPILER_FLAGS...]
set -euo pipefail
flags=(-fsyntax-only -Wall -Wextra -Werror -I"$(dirname "$0")/../include" "$@")

# compiles LANGUAGE "FUNCTIONS" HEADERS...
compiles() {
    local language=$1 functions=$2 compiler=(cc -std=gnu99)
    shift 2
    [ "$language" = c++ ] && compiler=(c++ -std=c++17 -DOMPI_SKIP_MPICXX)
    echo "$language: $*"
    {
        printf '#include <%s>\n' "$@"
        echo 'void use(void) {'
        # shellcheck disable=SC2086
        printf '(void)%s;\n' $functions
        echo '}'
    } | "${compiler[@]}" "${flags[@]}" -x "$language" -
}

compiles c "gmp_fprintf gmp_vprintf" mme_gmp.h gmp.h
compiles c "mpfr_fprintf mpfr_vprintf mpfr_set_sj" mme_mpfr.h mpfr.h
compiles c mme_vector_get_mpfr gmp.h mme_mpfr.h
compiles c mme_vector_get_mpfr mpfr.h mme_mpfr.h
compiles c "fmpz_set_mpz fmpz_fprint" mme_flint.h flint/fmpz.h
for first in flint/flint.h flint/fmpz.h flint/fmpq_mpoly.h; do
    compiles c mme_vector_get_arb "$first" mme_arb.h
done
compiles c mme_vector_to_gen pari/pari.h mme_pari.h
compiles c mme_mpi_evaluate_mod mpi.h mme_mpi.h
compiles c++ "mme_vector_get_mpfr mme_vector_get_arb mme_mpi_evaluate_mod" \
    flint/fmpz.h mme.hpp mme_mpfr.h mme_arb.h mme_mpi.h
compiles c++ mme_vector_to_gen mme_pari.h
compiles c++ "mme_vector_get_fq_nmod" NTL/ZZ_pX.h mme_ntl.hpp mme_flint.h
