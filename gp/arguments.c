/* Between gp's nested objects and the library's flat vectors. */
#include "plugin.h"

/* The powers on the way from a polynomial down to one of its coefficients, innermost first. */
typedef struct monomial {
    const struct monomial *outer;
    long variable, exponent;
} monomial;

/* Where a number stands: in polynomial `index` if `is_coefficient`, else among the coordinates. */
typedef struct {
    int is_coefficient;
    long index;
    const monomial *powers;
} position;

typedef struct {
    request request;
    /* The first number that has no residue, in case a Mod turns up. */
    const char *without_residue;
} reader;

const char *coordinate_name(const request *r, long index) {
    const long width = lg(r->variables) - 1;
    return stack_sprintf("coordinate %ld of point %ld", (index - 1) % width + 1,
                         (index - 1) / width + 1);
}

const char *function_name(const request *r, long index) {
    const char *kind = lg(r->polynomials) - 1 > r->functions ? "function" : "polynomial";
    return r->functions == 1 ? stack_sprintf("the %s", kind)
                             : stack_sprintf("%s %ld", kind, (index - 1) % r->functions + 1);
}

static const char *position_name(const request *r, position at) {
    if (!at.is_coefficient) return coordinate_name(r, at.index);
    if (!at.powers) return function_name(r, at.index);
    GEN product = gen_1;
    for (const monomial *power = at.powers; power; power = power->outer)
        product = gmul(product, pol_xn(power->exponent, power->variable));
    return stack_sprintf("the coefficient of %Ps in %s", simplify(product),
                         function_name(r, at.index));
}

static const char *describe(const request *r, position at, GEN x, GEN part) {
    return stack_sprintf("%s %s a %s", position_name(r, at),
                         part == x ? "is" : "is a t_COMPLEX with", type_name(typ(part)));
}

static void refuse_moduli(const request *r, position at, GEN first, GEN second) {
    pari_err_MODULUS(stack_sprintf("mme_evaluate [%s]", position_name(r, at)), first, second);
}

static void take_modulus(request *r, GEN modulus, position at) {
    if (r->modulus && !equalii(r->modulus, modulus)) refuse_moduli(r, at, r->modulus, modulus);
    r->modulus = modulus;
}

/* The value or the modulus of a t_POLMOD `x`. */
static void check_digits(request *r, GEN x, GEN part, position at) {
    const int is_spread = typ(part) == t_POL && (degpol(part) < 1 || varn(part) == varn(gel(x, 1)));
    for (long i = 0; i < (is_spread ? lgpol(part) : 1); i++) {
        GEN digit = is_spread ? gel(part, i + 2) : part;
        if (typ(digit) == t_INTMOD)
            take_modulus(r, gel(digit, 1), at);
        else if (!is_rational_t(typ(digit)))
            pari_err(e_MISC, "mme_evaluate: %s is a t_POLMOD with a %s, which is not supported%s",
                     position_name(r, at), type_name(typ(digit)),
                     typ(digit) == t_POL ? ": its variable needs the lowest priority" : "");
    }
}

static void take_ring(request *r, GEN x, position at) {
    if (!r->ring) r->ring = x;
    if (typ(x) != typ(r->ring) ||
        !(typ(x) == t_FFELT ? FF_samefield(x, r->ring) : gequal(gel(x, 1), gel(r->ring, 1))))
        refuse_moduli(r, at, r->ring, x);
    if (typ(x) == t_FFELT)
        take_modulus(r, FF_p_i(x), at);
    else
        check_digits(r, x, gel(x, 1), at), check_digits(r, x, gel(x, 2), at);
}

static int is_in_quotient(GEN x) {
    return typ(x) == t_INTMOD || typ(x) == t_FFELT || typ(x) == t_POLMOD;
}

static void check_number(reader *state, GEN x, position at) {
    request *r = &state->request;
    if (is_in_quotient(x)) {
        typ(x) == t_INTMOD ? take_modulus(r, gel(x, 1), at) : take_ring(r, x, at);
        return;
    }
    GEN unusable = mme_pari_unusable_part(x);
    if (unusable)
        pari_err(e_MISC, "mme_evaluate: %s, which is not supported", describe(r, at, x, unusable));
    if (!is_rational_t(typ(x)) && !state->without_residue)
        state->without_residue = describe(r, at, x, x);
}

long place_of(const request *r, long variable) {
    long place = lg(r->variables) - 1;
    while (place && varn(gel(r->variables, place)) != variable) place--;
    return place;
}

static void check_polynomial(reader *state, GEN f, position at) {
    if (typ(f) != t_POL) {
        if (is_in_quotient(f) || !isexactzero(f)) check_number(state, f, at);
        return;
    }
    if (degpol(f) > 0 && !place_of(&state->request, varn(f)))
        pari_err(e_MISC, "mme_evaluate: %s has the variable %Ps, which variables does not list",
                 function_name(&state->request, at.index), pol_x(varn(f)));
    monomial power = {at.powers, varn(f), 0};
    at.powers = &power;
    for (; power.exponent <= degpol(f); power.exponent++)
        check_polynomial(state, gel(f, power.exponent + 2), at);
}

/* Counts the polynomials in nested vectors and matrices, and lists them if there is a `list`. */
static long list_polynomials(GEN f, GEN list, long count) {
    if (!is_matvec_t(typ(f))) {
        if (list) gel(list, count + 1) = f;
        return count + 1;
    }
    for (long i = 1; i < lg(f); i++) count = list_polynomials(gel(f, i), list, count);
    return count;
}

/* The numerators and then the denominators, if any entry has one. */
static GEN split_quotients(GEN list) {
    const long count = lg(list) - 1;
    GEN halves = NULL;
    for (long k = 1; k <= count; k++) {
        if (!has_denominator(gel(list, k))) continue;
        if (!halves) halves = shallowconcat(list, const_vec(count, gen_1));
        GEN pair = split_quotient(gel(list, k));
        gel(halves, k) = gel(pair, 1), gel(halves, count + k) = gel(pair, 2);
    }
    return halves ? halves : list;
}

static GEN checked_variables(GEN variables) {
    if (gequalX(variables)) return mkvec(variables);
    if (!is_vec_t(typ(variables))) pari_err_TYPE("mme_evaluate [variables]", variables);
    for (long j = 1; j < lg(variables); j++)
        if (!gequalX(gel(variables, j)))
            pari_err(e_MISC, "mme_evaluate: entry %ld of variables is a %s, not a variable", j,
                     type_name(typ(gel(variables, j))));
    return variables;
}

static void read_points(reader *state, GEN points) {
    request *r = &state->request;
    const long width = lg(r->variables) - 1;
    if (typ(points) == t_MAT) points = shallowtrans(points); /* a row is a point */
    r->count = lg(points) - 1;
    r->coordinates = cgetg(r->count * width + 1, t_VEC);
    for (long i = 1, next = 1; i <= r->count; i++) {
        GEN point = is_vec_t(typ(gel(points, i))) ? gel(points, i) : mkvec(gel(points, i));
        if (lg(point) - 1 != width)
            pari_err_DIM(stack_sprintf("mme_evaluate [point %ld has length %ld, not %ld]", i,
                                       lg(point) - 1, width));
        for (long j = 1; j <= width; j++, next++) {
            GEN x = gel(r->coordinates, next) = gel(point, j);
            if (typ(x) != t_CLOSURE)
                check_number(state, x, (position){0, next, NULL});
            else if (!r->bits)
                pari_err(e_MISC, "mme_evaluate: %s is a t_CLOSURE, which needs the argument bits",
                         coordinate_name(r, next));
            else
                r->has_closures = 1;
        }
    }
}

request read_request(GEN f, GEN variables, GEN points, GEN bits) {
    reader state = {.request = {.variables = checked_variables(variables), .bits = bits}};
    request *r = &state.request;
    if (!is_matvec_t(typ(points))) pari_err_TYPE("mme_evaluate [points]", points);
    if (bits && (typ(bits) != t_INT || signe(bits) < 0)) pari_err_TYPE("mme_evaluate [bits]", bits);
    r->polynomials = cgetg(list_polynomials(f, NULL, 0) + 1, t_VEC);
    r->functions = list_polynomials(f, r->polynomials, 0);
    r->polynomials = split_quotients(r->polynomials);
    for (long k = 1; k < lg(r->polynomials); k++)
        check_polynomial(&state, gel(r->polynomials, k), (position){1, k, NULL});
    read_points(&state, points);
    if (!r->modulus && !r->ring) return *r;
    const char *kind = type_name(r->ring ? typ(r->ring) : t_INTMOD);
    if (bits) pari_err(e_MISC, "mme_evaluate: values with a %s are exact: leave out bits", kind);
    if (state.without_residue)
        pari_err(e_MISC, "mme_evaluate: %s, which does not mix with a %s", state.without_residue,
                 kind);
    if (r->ring) {
        if (r->modulus && typ(r->ring) == t_POLMOD)
            r->ring = mkpolmod(mkintmod(gen_0, r->modulus), gel(r->ring, 1));
        r->modulus = NULL;
        return *r;
    }
    r->polynomials = liftint(r->polynomials);
    r->coordinates = liftint(r->coordinates);
    return *r;
}

/* `f` with its polynomials replaced by the values after number `*taken`. */
static GEN take_shape(const request *r, GEN f, GEN values, long *taken) {
    if (!is_matvec_t(typ(f))) {
        GEN value = gel(values, ++*taken);
        return r->modulus ? mkintmod(value, r->modulus) : value;
    }
    GEN shape = cgetg(lg(f), typ(f));
    for (long i = 1; i < lg(f); i++) gel(shape, i) = take_shape(r, gel(f, i), values, taken);
    return shape;
}

GEN arrange_values(const request *r, GEN f, GEN values) {
    GEN results = cgetg(r->count + 1, t_VEC);
    long taken = 0;
    for (long i = 1; i <= r->count; i++) gel(results, i) = take_shape(r, f, values, &taken);
    return results;
}
