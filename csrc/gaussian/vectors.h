/* Products whose order of summation is fixed, so that a draw never depends on its batch. */
#ifndef PC_GAUSSIAN_VECTORS_H
#define PC_GAUSSIAN_VECTORS_H

#include <stddef.h>

static inline double pc_inner(size_t size, const double *first, const double *second)
{
    double sums[4] = {0, 0, 0, 0};
    size_t i = 0;
    for (; i + 4 <= size; i += 4)
        for (size_t lane = 0; lane < 4; lane++)
            sums[lane] += first[i + lane] * second[i + lane];
    for (; i < size; i++)
        sums[0] += first[i] * second[i];
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

/* out += matrix vector, for a matrix in row order. */
static inline void pc_add_product(size_t rows, size_t columns, const double *matrix,
                                  const double *vector, double *out)
{
    for (size_t i = 0; i < rows; i++)
        out[i] += pc_inner(columns, matrix + i * columns, vector);
}

#endif
