/* A plug-in for PARI/GP. mme.gp installs it, and documents its one function.
 *
 * PARI leaves a computation by longjmp, which must not cross the library. So signals are held back
 * while the library runs, and the progress callback turns a pending one into a cancel. A closure
 * runs under its own handler, where Ctrl-C is an error like any other. Both are passed on once the
 * library has returned and its handles are freed. */
#include <mme_pari.h>
#include <signal.h>

typedef struct session session;

/* One part of the coordinates, as an oracle. */
typedef struct {
    session *owner;
    int imaginary;
} coordinate_part;

struct session {
    GEN coordinates, error;
    int outer_block;
    coordinate_part parts[2];
    mme_context *context;
    mme_poly *poly;
    mme_vector *oracles[2], *points, *values;
};

GEN mme_gp_evaluate(GEN f, GEN variables, GEN points, GEN bits);

static void raise_interrupt(void) { pari_err(e_MISC, "user interrupt"); }

static int32_t has_pending_signal(void *user, double fraction) {
    (void)user, (void)fraction;
    return PARI_SIGINT_pending != 0;
}

/* A coordinate within 2^-bits. A closure gets that many bits, and some more as its precision. */
static GEN approximation(GEN x, long bits) {
    if (typ(x) != t_CLOSURE) return x;
    x = closure_callgen1prec(x, stoi(bits), nbits2prec(bits + 64));
    for (int part = 0; part < 2; part++) {
        GEN y = part ? imag_i(x) : real_i(x);
        if (typ(y) != t_INT && typ(y) != t_FRAC && typ(y) != t_REAL)
            pari_err_TYPE("mme_evaluate [a closure's value]", x);
        if (typ(y) == t_REAL && (signe(y) ? bit_prec(y) : 0) - expo(y) <= bits)
            pari_err_PREC("mme_evaluate [a closure's value]");
    }
    return x;
}

static int32_t ask(void *user, size_t index, uint64_t bits, mme_reply *reply) {
    const coordinate_part *part = user;
    void (*const outer_handler)(void) = cb_pari_sigint;
    const pari_sp top = avma;
    volatile int32_t failure = 1;
    if (PARI_SIGINT_pending) return 1;
    pari_CATCH(CATCH_ALL) {
        PARI_SIGINT_block = 1;
        part->owner->error = pari_err_last();
    }
    pari_TRY {
        long lost;
        cb_pari_sigint = raise_interrupt;
        PARI_SIGINT_block = part->owner->outer_block;
        GEN x = approximation(gel(part->owner->coordinates, index + 1), (long)bits + 2);
        x = part->imaginary ? imag_i(x) : real_i(x);
        /* A t_REAL that was given as a coordinate is exact, however short. */
        if (typ(x) == t_REAL)
            x = signe(x) ? (x = mantissa_real(x, &lost), gmul2n(x, -lost)) : gen_0;
        mme_int rounded = mme_int_from_gen(ground(gmul2n(x, (long)bits)));
        PARI_SIGINT_block = 1;
        failure = mme_reply_int(reply, rounded);
        set_avma(top);
    }
    pari_ENDCATCH cb_pari_sigint = outer_handler;
    return failure;
}

static void close_session(session *s) {
    mme_context_free(s->context);
    mme_poly_free(s->poly);
    mme_vector_free(s->oracles[0]);
    mme_vector_free(s->oracles[1]);
    mme_vector_free(s->points);
    mme_vector_free(s->values);
}

/* `kinds` has bit 0 set if there is a closure, and bit 1 if there is a complex number. */
static mme_status make_points(session *s, int kinds) {
    size_t count = (size_t)lg(s->coordinates) - 1;
    if (!(kinds & 1)) return mme_vector_from_gen(s->coordinates, &s->points);
    if (!(kinds & 2)) return mme_vector_from_oracle(ask, s->parts, NULL, count, &s->points);
    mme_status status = mme_vector_from_oracle(ask, s->parts, NULL, count, s->oracles);
    if (!status) status = mme_vector_from_oracle(ask, s->parts + 1, NULL, count, s->oracles + 1);
    return status ? status : mme_vector_from_parts(s->oracles[0], s->oracles[1], &s->points);
}

/* Lists the coordinates, and returns their kinds. Inlined, it would share a frame with setjmp. */
__attribute__((noinline)) static int flatten(session *s, GEN points, long variables) {
    int kinds = 0;
    s->coordinates = cgetg((lg(points) - 1) * variables + 1, t_VEC);
    for (long i = 1, next = 1; i < lg(points); i++) {
        GEN point = is_vec_t(typ(gel(points, i))) ? gel(points, i) : mkvec(gel(points, i));
        if (lg(point) - 1 != variables) pari_err_DIM("mme_evaluate [a point]");
        for (long j = 1; j <= variables; j++) {
            GEN x = gel(s->coordinates, next++) = gel(point, j);
            pari_sp top = avma;
            kinds |= (typ(x) == t_CLOSURE) | (typ(approximation(x, 8)) == t_COMPLEX) << 1;
            set_avma(top);
        }
    }
    return kinds;
}

/* Runs with signals held back. Returns NULL on failure. */
static GEN evaluate(session *s, GEN f, GEN variables, size_t count, GEN bits, int kinds) {
    GEN values = NULL;
    mme_status status = mme_context_new(&s->context);
    if (!status) status = mme_context_set_progress(s->context, has_pending_signal, NULL);
    if (!status) status = mme_context_set_threads(s->context, (size_t)mt_nbthreads());
    if (!status) status = mme_poly_from_gen(f, variables, &s->poly);
    if (!status) status = make_points(s, kinds);
    if (!status)
        status = bits ? mme_evaluate_approx(s->context, s->poly, s->points, count, itou(bits),
                                            &s->values)
                      : mme_evaluate_exact(s->context, s->poly, s->points, count, 0, &s->values);
    if (!status) mme_vector_to_gen(s->values, &values);
    return values;
}

GEN mme_gp_evaluate(GEN f, GEN variables, GEN points, GEN bits) {
    const pari_sp top = avma;
    if (!is_vec_t(typ(variables))) pari_err_TYPE("mme_evaluate [variables]", variables);
    if (!is_vec_t(typ(points))) pari_err_TYPE("mme_evaluate [points]", points);
    if (bits && (typ(bits) != t_INT || signe(bits) < 0)) pari_err_TYPE("mme_evaluate [bits]", bits);
    session *const s = (session *)stack_calloc(sizeof *s);
    GEN volatile values = NULL;
    s->outer_block = PARI_SIGINT_block;
    s->parts[0] = (coordinate_part){s, 0};
    s->parts[1] = (coordinate_part){s, 1};
    const int kinds = flatten(s, points, lg(variables) - 1);
    pari_CATCH(CATCH_ALL) { s->error = pari_err_last(); }
    pari_TRY {
        PARI_SIGINT_block = 1;
        values = evaluate(s, f, variables, (size_t)lg(points) - 1, bits, kinds);
    }
    pari_ENDCATCH close_session(s);
    const int pending = s->outer_block ? 0 : PARI_SIGINT_pending;
    PARI_SIGINT_block = s->outer_block;
    if (pending) {
        PARI_SIGINT_pending = 0;
        raise(pending);
    }
    if (s->error) pari_err(0, s->error);
    if (!values) pari_err(e_MISC, "mme_evaluate: %s", mme_last_error());
    return gerepileupto(top, values);
}
