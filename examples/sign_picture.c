/* Prints an SVG picture of the certified signs of a plane curve's polynomial on a grid: blue where
 * it is negative, and black where it is exactly zero. */
#include <mme.h>
#include <stdio.h>
#include <stdlib.h>

#define TRY(call)                                                                                  \
    ((call) == MME_OK ? (void)0 : (fprintf(stderr, "%s\n", mme_last_error()), exit(1)))
enum { SIDE = 289 };

int main(void) {
    /* A rose with six petals, times a circle. */
    const char *const names[] = {"y", "x"};
    const char *const curve = "((x^2 + y^2)^7 - (x^3 - 3*x*y^2)^4) * (64*x^2 + 64*y^2 - 25)";
    static int8_t signs[SIDE][SIDE];
    double ticks[SIDE];
    mme_poly *poly;
    mme_vector *axis, *grid;
    for (int k = 0; k < SIDE; k++) ticks[k] = (k - SIDE / 2) / 128.0;
    TRY(mme_poly_parse(curve, 2, names, &poly));
    TRY(mme_vector_from_doubles(ticks, SIDE, &axis));
    TRY(mme_vector_product((const mme_vector *const[]){axis, axis}, 2, &grid));
    TRY(mme_evaluate_signs(NULL, poly, grid, SIDE * SIDE, 0, signs[0]));

    printf("<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%d'>\n", SIDE, SIDE);
    puts("<rect width='100%' height='100%' fill='white'/>");
    for (int sign = -1; sign <= 0; sign++) {
        printf(sign ? "<path stroke='#4a7fd0' d='"
                    : "<path stroke='black' stroke-width='4' stroke-linecap='round' d='");
        for (int row = 0; row < SIDE; row++)
            for (int start = 0, end; start < SIDE; start = end + 1) {
                for (end = start; end < SIDE && signs[row][end] == sign;) end++;
                if (end > start) printf("M%d %d.5h%d", start, row, end - start);
            }
        puts("'/>");
    }
    puts("</svg>");
    mme_vector_free(grid);
    mme_vector_free(axis);
    mme_poly_free(poly);
    return 0;
}
