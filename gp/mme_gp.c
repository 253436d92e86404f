/* The entry point of the plug-in for PARI/GP, which mme.gp installs as mme_evaluate. */
#include "plugin.h"

__attribute__((visibility("default"))) GEN mme_gp_evaluate(GEN f, GEN variables, GEN points,
                                                           GEN bits) {
    const pari_sp top = avma;
    request r = read_request(f, variables, points, bits);
    if (r.has_closures) {
        /* A closure may assign to the gp variables that hold the arguments, which frees them. */
        f = gcopy(f);
        r = read_request(f, gcopy(variables), gcopy(points), icopy(bits));
    }
    GEN values = NULL;
    if (r.functions)
        values = lg(r.polynomials) - 1 > r.functions ? evaluate_quotients(&r) : evaluate_polynomials(r);
    return gerepilecopy(top, arrange_values(&r, f, values));
}
