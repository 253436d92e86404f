/* FLINT on a workload. Times are seconds a point, scaled up from a sample of the points, and
 * infinite where FLINT has no such route. */
#ifndef FLINT_PEER_H
#define FLINT_PEER_H
#include "workload.h"

/* The fastest of FLINT's own calls for one point. */
double flint_one_point(const workload *work);
/* FLINT's fast multipoint call, at a precision that reaches the workload's accuracy. */
double flint_multipoint(const workload *work);
/* The fastest of three loops that an expert would build from FLINT's primitives. */
double flint_composed(const workload *work);
/* Checks a sample of libmme's results against FLINT's, and exits if one is wrong. */
void flint_verify(const workload *work, const mme_vector *results);

#endif
