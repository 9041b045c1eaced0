/* Ziggurats (Marsaglia and Tsang 2000): layers of equal area that cover a decreasing density f.
 *
 * Layer i >= 1 is [0, edge[i]] by [f(edge[i]), f(edge[i + 1])]. Layer 0 is the strip under
 * f(edge[1]) with the whole tail, and edge[0] is the width of a rectangle of that area.
 * These conditions fix the edges; tests/c/test_random.c checks each of them. */
#ifndef PC_RANDOM_ZIGGURAT_H
#define PC_RANDOM_ZIGGURAT_H

#define PC_ZIGGURAT_LAYERS 256

extern const double pc_normal_edges[PC_ZIGGURAT_LAYERS + 1];
extern const double pc_exponential_edges[PC_ZIGGURAT_LAYERS + 1];

#endif
