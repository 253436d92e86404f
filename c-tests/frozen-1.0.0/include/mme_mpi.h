/* Evaluation on a cluster. It is compiled by the host: libmme itself does not link MPI.
 *
 * Every rank of the communicator makes the same call, with its own context. Only the root's
 * polynomial, points, count and ring matter, and they may not come from oracles. The root
 * broadcasts the polynomial, splits the points evenly, and gathers the results in order; `*out` is
 * NULL on the other ranks. A failure on any rank becomes the same status and message on all.
 * Failures of MPI itself are left to the communicator's error handler. */
#ifndef MME_MPI_H
#define MME_MPI_H
#include "mme.h"
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* ---- Not part of the interface ---- */

/* Words on their way between ranks. After a failure, every operation on it does nothing. */
typedef struct {
    uint64_t *words;
    size_t length, capacity, position;
    mme_status status;
} mme_mpi_buffer;

enum { MME_MPI_APPROX, MME_MPI_EXACT, MME_MPI_MOD };

static inline void mme_mpi_reserve(mme_mpi_buffer *buffer, size_t more) {
    if (buffer->status || buffer->length + more <= buffer->capacity) return;
    size_t capacity = buffer->length + more + buffer->capacity;
    uint64_t *words = (uint64_t *)realloc(buffer->words, 8 * capacity);
    if (words)
        buffer->words = words, buffer->capacity = capacity;
    else
        buffer->status = mme_set_error(MME_OUT_OF_MEMORY, "out of memory for a message");
}

static inline void mme_mpi_put(mme_mpi_buffer *buffer, uint64_t word) {
    mme_mpi_reserve(buffer, 1);
    if (!buffer->status) buffer->words[buffer->length++] = word;
}

static inline uint64_t mme_mpi_take(mme_mpi_buffer *buffer) {
    return buffer->status ? 0 : buffer->words[buffer->position++];
}

static inline void mme_mpi_put_int(mme_mpi_buffer *buffer, mme_int value) {
    uint64_t limbs = value.size < 0 ? -(uint64_t)value.size : (uint64_t)value.size;
    if (!buffer->status && (limbs > 1 << 24 || (limbs && !value.limbs)))
        buffer->status =
            mme_set_error(MME_INVALID_ARGUMENT, "an integer has no limbs, or too many");
    mme_mpi_put(buffer, (uint64_t)value.size);
    for (uint64_t i = 0; i < limbs && !buffer->status; i++) mme_mpi_put(buffer, value.limbs[i]);
}

static inline mme_int mme_mpi_take_int(mme_mpi_buffer *buffer) {
    mme_int value;
    value.size = (int64_t)mme_mpi_take(buffer);
    value.limbs = buffer->status ? NULL : buffer->words + buffer->position;
    buffer->position += (size_t)(value.size < 0 ? -value.size : value.size);
    return value;
}

/* Writes numbers [first, first + count): a header, and then for each part of each number its
 * numerator, and its denominator or else an empty one and its exponent. */
static inline void mme_mpi_put_numbers(mme_mpi_buffer *buffer, const mme_vector *vector,
                                       size_t first, size_t count) {
    mme_vector *parts[2] = {NULL, NULL};
    size_t width = mme_vector_is_complex(vector) ? 2 : 1;
    if (!buffer->status) buffer->status = mme_vector_real_part(vector, parts);
    if (!buffer->status) buffer->status = mme_vector_imag_part(vector, parts + 1);
    mme_mpi_put(buffer, count);
    mme_mpi_put(buffer, width);
    for (size_t i = 0; i < count * width && !buffer->status; i++) {
        mme_int above, below = {NULL, 0};
        int64_t exponent = 0;
        if (mme_vector_get_dyadic(parts[i % width], first + i / width, &above, &exponent) &&
            (buffer->status =
                 mme_vector_get_fraction(parts[i % width], first + i / width, &above, &below)))
            break;
        mme_mpi_put_int(buffer, above);
        mme_mpi_put_int(buffer, below);
        if (!below.size) mme_mpi_put(buffer, (uint64_t)exponent);
    }
    mme_vector_free(parts[0]);
    mme_vector_free(parts[1]);
}

/* One part of `count` numbers. Where some are fractions, the others' exponents are those of
 * denominators that are powers of two. */
static inline mme_status mme_mpi_make_part(mme_int *above, mme_int *below, const int64_t *exponents,
                                           size_t count, mme_vector **out) {
    size_t fractions = 0, limbs = 1;
    for (size_t i = 0; i < count; i++) fractions += below[i].size != 0;
    if (!fractions) return mme_vector_from_dyadics(above, exponents, count, out);
    for (size_t i = 0; i < count; i++)
        limbs += below[i].size ? 0 : (size_t)(-exponents[i] / 64 + 1);
    uint64_t *powers = (uint64_t *)calloc(limbs, 8), *next = powers;
    if (!powers) return mme_set_error(MME_OUT_OF_MEMORY, "out of memory for a message");
    for (size_t i = 0; i < count; i++) {
        if (below[i].size) continue;
        below[i].limbs = next;
        next += below[i].size = -exponents[i] / 64 + 1;
        next[-1] = (uint64_t)1 << -exponents[i] % 64;
    }
    mme_status status = mme_vector_from_fractions(above, below, count, out);
    free(powers);
    return status;
}

/* Joins the next `pieces` runs of numbers, `count` in all, into a vector. */
static inline mme_vector *mme_mpi_take_numbers(mme_mpi_buffer *buffer, int pieces, size_t count) {
    mme_vector *parts[2] = {NULL, NULL}, *whole = NULL;
    mme_int *views = buffer->status
                         ? NULL
                         : (mme_int *)calloc(count + 1, 4 * sizeof(mme_int) + 2 * sizeof(int64_t));
    if (!views) {
        if (!buffer->status)
            buffer->status = mme_set_error(MME_OUT_OF_MEMORY, "out of memory for a message");
        return NULL;
    }
    int64_t *exponents = (int64_t *)(views + 4 * count);
    size_t width = 1;
    for (size_t done = 0; pieces-- > 0;) {
        size_t length = mme_mpi_take(buffer);
        width = mme_mpi_take(buffer);
        for (size_t i = 0; i < length * width; i++) {
            size_t place = i % width * count + done + i / width;
            views[place] = mme_mpi_take_int(buffer);
            views[2 * count + place] = mme_mpi_take_int(buffer);
            if (!views[2 * count + place].size) exponents[place] = (int64_t)mme_mpi_take(buffer);
        }
        done += length;
    }
    for (size_t part = 0; part < width && !buffer->status; part++)
        buffer->status = mme_mpi_make_part(views + part * count, views + (2 + part) * count,
                                           exponents + part * count, count, parts + part);
    free(views);
    if (width == 1) return parts[0];
    if (!buffer->status) buffer->status = mme_vector_from_parts(parts[0], parts[1], &whole);
    mme_vector_free(parts[0]);
    mme_vector_free(parts[1]);
    return whole;
}

static inline void mme_mpi_put_poly(mme_mpi_buffer *buffer, const mme_poly *poly) {
    mme_mpi_put(buffer, mme_poly_variables(poly));
    mme_mpi_put(buffer, mme_poly_members(poly));
    for (size_t member = 0; member < mme_poly_members(poly) && !buffer->status; member++) {
        mme_vector *exponents, *coefficients;
        if ((buffer->status = mme_poly_terms(poly, member, &exponents, &coefficients))) return;
        size_t terms = mme_vector_length(coefficients), entries = mme_vector_length(exponents);
        mme_mpi_put(buffer, terms);
        mme_mpi_reserve(buffer, entries);
        if (!buffer->status)
            buffer->status = mme_vector_to_u64(exponents, buffer->words + buffer->length, entries);
        if (!buffer->status) buffer->length += entries;
        mme_mpi_put_numbers(buffer, coefficients, 0, terms);
        mme_vector_free(exponents);
        mme_vector_free(coefficients);
    }
}

static inline mme_poly *mme_mpi_take_poly(mme_mpi_buffer *buffer) {
    size_t variables = mme_mpi_take(buffer), count = mme_mpi_take(buffer);
    mme_poly **members = (mme_poly **)calloc(count + 1, sizeof *members), *system = NULL;
    if (!members) buffer->status = mme_set_error(MME_OUT_OF_MEMORY, "out of memory for a message");
    for (size_t member = 0; member < count && !buffer->status; member++) {
        size_t terms = mme_mpi_take(buffer);
        const uint64_t *exponents = buffer->words + buffer->position;
        buffer->position += terms * variables;
        mme_vector *coefficients = mme_mpi_take_numbers(buffer, 1, terms);
        if (!buffer->status)
            buffer->status = mme_poly_sparse(variables, exponents, coefficients, members + member);
        mme_vector_free(coefficients);
    }
    if (!buffer->status && count == 1)
        system = members[0], members[0] = NULL;
    else if (!buffer->status)
        buffer->status = mme_poly_stack((const mme_poly *const *)members, count, &system);
    for (size_t member = 0; members && member < count; member++) mme_poly_free(members[member]);
    free(members);
    return system;
}

/* Gives every rank the status and the message of the lowest rank that has failed. */
static inline mme_status mme_mpi_agree(MPI_Comm comm, mme_status status) {
    struct {
        mme_status status;
        char message[560];
    } failure = {status, ""};
    int rank, size, culprit;
    MPI_Comm_rank(comm, &rank);
    MPI_Comm_size(comm, &size);
    int candidate = status ? rank : size;
    MPI_Allreduce(&candidate, &culprit, 1, MPI_INT, MPI_MIN, comm);
    if (culprit == size) return MME_OK;
    snprintf(failure.message, sizeof failure.message, "rank %d: %s", rank, mme_last_error());
    MPI_Bcast(&failure, (int)sizeof failure, MPI_BYTE, culprit, comm);
    return mme_set_error(failure.status, failure.message);
}

/* Appends `outgoing` of rank `from` to `incoming` of rank `to`, or of all other ranks if `to` is
 * negative. Every rank calls it, and all agree that they have room before anything is sent. */
static inline mme_status mme_mpi_transfer(MPI_Comm comm, int from, int to,
                                          const mme_mpi_buffer *outgoing,
                                          mme_mpi_buffer *incoming) {
    const uint64_t most = 1 << 27; /* MPI counts in int */
    uint64_t length = outgoing->length;
    int rank;
    MPI_Comm_rank(comm, &rank);
    MPI_Bcast(&length, 1, MPI_UINT64_T, from, comm);
    int receives = to < 0 ? rank != from : rank == to;
    if (receives) mme_mpi_reserve(incoming, length);
    mme_status status = mme_mpi_agree(comm, outgoing->status ? outgoing->status : incoming->status);
    for (uint64_t done = 0; !status && done < length && (receives || rank == from); done += most) {
        int count = (int)(length - done < most ? length - done : most);
        uint64_t *words =
            receives ? incoming->words + incoming->length + done : outgoing->words + done;
        if (to < 0)
            MPI_Bcast(words, count, MPI_UINT64_T, from, comm);
        else if (from == to)
            memcpy(words, outgoing->words + done, 8 * (size_t)count);
        else if (receives)
            MPI_Recv(words, count, MPI_UINT64_T, from, 0, comm, MPI_STATUS_IGNORE);
        else
            MPI_Send(words, count, MPI_UINT64_T, to, 0, comm);
    }
    if (receives && !status) incoming->length += length;
    return status;
}

/* The first of `count` points that a rank takes. */
static inline size_t mme_mpi_share_start(size_t count, int rank, int size) {
    size_t spare = count % (size_t)size;
    return count / (size_t)size * (size_t)rank + ((size_t)rank < spare ? (size_t)rank : spare);
}

static inline mme_status mme_mpi_evaluate(MPI_Comm users_comm, int root, mme_context *context,
                                          const mme_poly *poly, const mme_vector *points,
                                          size_t count, uint64_t ring, uint64_t bits,
                                          mme_int modulus, mme_vector **out) {
    mme_mpi_buffer outgoing = {NULL, 0, 0, 0, MME_OK}, incoming = outgoing, gathered = outgoing;
    mme_vector *share = NULL, *values = NULL, *all = NULL;
    mme_poly *copy = NULL;
    MPI_Comm comm;
    int rank, size;
    MPI_Comm_size(users_comm, &size);
    if (root < 0 || root >= size) return mme_set_error(MME_INVALID_ARGUMENT, "root is not a rank");
    MPI_Comm_dup(users_comm, &comm); /* so that no message of the host's can be taken for ours */
    MPI_Comm_rank(comm, &rank);
    size_t variables = mme_poly_variables(poly), length = mme_vector_length(points);
    if (rank == root) {
        if (!poly || !points || !out)
            outgoing.status = mme_set_error(MME_INVALID_ARGUMENT, "poly, points or out is NULL");
        else if (variables ? length % variables || length / variables != count : length != 0)
            outgoing.status =
                mme_set_error(MME_INVALID_ARGUMENT, "points does not hold count points");
        mme_mpi_put(&outgoing, count);
        mme_mpi_put(&outgoing, ring);
        mme_mpi_put(&outgoing, bits);
        mme_mpi_put_poly(&outgoing, size > 1 ? poly : NULL);
        mme_mpi_put_int(&outgoing, modulus);
    }
    mme_status status = mme_mpi_transfer(comm, root, -1, &outgoing, &incoming);
    for (int to = 0; to < size && !status; to++) {
        size_t first = mme_mpi_share_start(count, to, size),
               end = mme_mpi_share_start(count, to + 1, size);
        outgoing.length = 0;
        if (rank == root)
            mme_mpi_put_numbers(&outgoing, points, first * variables, (end - first) * variables);
        status = mme_mpi_transfer(comm, root, to, &outgoing, &incoming);
    }
    if (!status) {
        if (rank != root) {
            count = mme_mpi_take(&incoming);
            ring = mme_mpi_take(&incoming);
            bits = mme_mpi_take(&incoming);
            poly = copy = mme_mpi_take_poly(&incoming);
            modulus = mme_mpi_take_int(&incoming);
        }
        size_t mine =
            mme_mpi_share_start(count, rank + 1, size) - mme_mpi_share_start(count, rank, size);
        share = mme_mpi_take_numbers(&incoming, 1, mine * mme_poly_variables(poly));
        if (!incoming.status)
            incoming.status = ring == MME_MPI_APPROX
                                  ? mme_evaluate_approx(context, poly, share, mine, bits, &values)
                              : ring == MME_MPI_EXACT
                                  ? mme_evaluate_exact(context, poly, share, mine, bits, &values)
                                  : mme_evaluate_mod(context, poly, share, mine, modulus, &values);
        outgoing.length = 0;
        outgoing.status = incoming.status;
        mme_mpi_put_numbers(&outgoing, values, 0, mme_vector_length(values));
    }
    for (int from = 0; from < size && !status; from++)
        status = mme_mpi_transfer(comm, from, root, &outgoing, &gathered);
    if (!status) {
        if (rank == root)
            all = mme_mpi_take_numbers(&gathered, size, count * mme_poly_members(poly));
        if (all && ring == MME_MPI_APPROX) { /* the same numbers, known to be approximations */
            mme_vector *plain = all;
            all = NULL;
            gathered.status = mme_vector_approximate(NULL, plain, bits, &all);
            mme_vector_free(plain);
        }
        status = mme_mpi_agree(comm, gathered.status);
    }
    if (!status && out) *out = all;
    mme_vector_free(share);
    mme_vector_free(values);
    mme_poly_free(copy);
    free(outgoing.words);
    free(incoming.words);
    free(gathered.words);
    MPI_Comm_free(&comm);
    return status;
}

/* ---- The interface: the calls of mme.h, after a communicator and a root ---- */

static inline mme_status mme_mpi_evaluate_approx(MPI_Comm comm, int root, mme_context *context,
                                                 const mme_poly *poly, const mme_vector *points,
                                                 size_t count, uint64_t bits, mme_vector **out) {
    mme_int none = {NULL, 0};
    return mme_mpi_evaluate(comm, root, context, poly, points, count, MME_MPI_APPROX, bits, none,
                            out);
}

static inline mme_status mme_mpi_evaluate_exact(MPI_Comm comm, int root, mme_context *context,
                                                const mme_poly *poly, const mme_vector *points,
                                                size_t count, uint64_t bound_bits,
                                                mme_vector **out) {
    mme_int none = {NULL, 0};
    return mme_mpi_evaluate(comm, root, context, poly, points, count, MME_MPI_EXACT, bound_bits,
                            none, out);
}

static inline mme_status mme_mpi_evaluate_mod(MPI_Comm comm, int root, mme_context *context,
                                              const mme_poly *poly, const mme_vector *points,
                                              size_t count, mme_int modulus, mme_vector **out) {
    return mme_mpi_evaluate(comm, root, context, poly, points, count, MME_MPI_MOD, 0, modulus, out);
}

#endif
