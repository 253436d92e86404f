/* What the files of the PARI/GP plug-in share. docs/gp.md describes its one function. */
#ifndef MME_GP_PLUGIN_H
#define MME_GP_PLUGIN_H
#include <mme_pari.h>

/* The arguments of mme_evaluate, checked and laid out flat on the PARI stack. */
typedef struct {
    GEN polynomials; /* with a rational function: all numerators, and then all denominators */
    long functions;  /* the entries of f */
    GEN variables;
    GEN coordinates; /* point after point */
    long count;      /* of points */
    GEN ring;        /* a t_FFELT or t_POLMOD, if the values are such */
    GEN modulus;     /* otherwise NULL if there is no Mod; else all numbers have been lifted */
    GEN bits;        /* NULL for exact results */
    int has_closures;
} request;

/* arguments.c */
request read_request(GEN f, GEN variables, GEN points, GEN bits);
/* Where a variable stands in the list, from 1; 0 if it is missing. */
long place_of(const request *r, long variable);
/* "coordinate 2 of point 3", for an index into the coordinates. */
const char *coordinate_name(const request *r, long index);
/* "polynomial 2", for an entry of f, from 1. */
const char *function_name(const request *r, long index);
/* For each point, its values in the shape of `f`. */
GEN arrange_values(const request *r, GEN f, GEN values);

/* closures.c: as evaluate_request, with numbers in the closures' places. */
GEN evaluate_polynomials(request r);

/* quotients.c */
int has_denominator(GEN f);
/* [numerator, denominator], as polynomials with no denominator within. */
GEN split_quotient(GEN f);
/* A t_VEC of the functions' values, point after point. */
GEN evaluate_quotients(const request *r);

/* library_call.c: a t_VEC of the polynomials' values, point after point. */
GEN evaluate_request(const request *r);

#endif
