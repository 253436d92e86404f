// NTL and PARI on a workload in one variable modulo a word. Neither time includes conversions.
#include "workload.h"
#include <NTL/lzz_pX.h>
#include <vector>

#include <pari/pari.h>

// NTL's own call for many points is Horner's rule, so it also gets a tree built from its products
// and remainders.
static void build_tree(std::vector<NTL::zz_pX> &tree, size_t node, const NTL::vec_zz_p &x,
                       long first, long count) {
    if (count <= 32) {
        NTL::vec_zz_p roots(NTL::INIT_SIZE, count);
        for (long i = 0; i < count; i++) roots[i] = x[first + i];
        return BuildFromRoots(tree[node], roots);
    }
    build_tree(tree, 2 * node, x, first, count / 2);
    build_tree(tree, 2 * node + 1, x, first + count / 2, count - count / 2);
    tree[node] = tree[2 * node] * tree[2 * node + 1];
}

static void descend(const std::vector<NTL::zz_pX> &tree, size_t node, const NTL::zz_pX &f,
                    const NTL::vec_zz_p &x, long first, long count, NTL::vec_zz_p &values) {
    const NTL::zz_pX remainder = f % tree[node];
    if (count <= 32) {
        for (long i = first; i < first + count; i++) eval(values[i], remainder, x[i]);
        return;
    }
    descend(tree, 2 * node, remainder, x, first, count / 2, values);
    descend(tree, 2 * node + 1, remainder, x, first + count / 2, count - count / 2, values);
}

int main(int argc, char **argv) {
    set_options(argc, argv);
    const workload work = make_workload();
    const long terms = work.terms, count = work.points, modulus = mpz_get_si(work.modulus);
    NTL::zz_p::init(modulus);
    pari_init(size_t{1} << 31, 0);
    NTL::zz_pX f;
    NTL::vec_zz_p x(NTL::INIT_SIZE, count), values = x;
    GEN g = zero_zv(terms + 1), y = zero_zv(count), theirs = nullptr;
    for (long k = terms; k--;) SetCoeff(f, k, g[k + 2] = mpz_get_si(work.coefficients.re[k]));
    for (long i = 0; i < count; i++) x[i] = y[i + 1] = mpz_get_si(work.coordinates.re[i]);
    std::vector<NTL::zz_pX> tree(count / 8 + 2);
    double ntl, pari;
    TIME_BEST(ntl, 1, build_tree(tree, 1, x, 0, count); descend(tree, 1, f, x, 0, count, values));
    TIME_BEST(pari, 1, theirs = Flx_Flv_multieval(Flx_renormalize(g, terms + 2), y, modulus));
    for (long i = 0; i < count; i++)
        if (rep(values[i]) != theirs[i + 1]) return 1;
    printf("ntl=%.4g pari=%.4g\n", ntl, pari);
}
