/* Couplings of a symmetric unimodal random walk on the line.
 *
 * Each cuts the line into layers of one width, and sends all of a layer to one image. For every x,
 * image - x has the walk's law q. The randomness is a point uniform under the graph of q: its
 * abscissa `jump`, and `reach`, the half-width of q at its height. */
#ifndef PC_BISECTION_LAYERS_H
#define PC_BISECTION_LAYERS_H

#include <string.h>

#include "random/variates.h"

/* Relative to the space. Thinner layers would differ from these by rounding alone. */
#define PC_THINNEST_LAYER 0x1p-52

typedef struct {
    double jump, reach;
} pc_layer;

static inline pc_layer pc_normal_slice(pc_stream *stream, double sd)
{
    double z = pc_normal(stream);
    return (pc_layer){sd * z, sd * sqrt(z * z + 2 * pc_exponential(stream))};
}

static inline pc_layer pc_uniform_slice(pc_stream *stream, double reach)
{
    return (pc_layer){reach * (2 * pc_uniform(stream) - 1), reach};
}

typedef struct {
    double origin, width, per_width;
    double base[2]; /* of the images of even and of odd layers */
} pc_layers;

/* It never falls as x grows, rounding included. So an interval's ends give all of its layers. */
static inline int64_t pc_layer_of(const pc_layers *layers, double x)
{
    double position = (x - layers->origin) * layers->per_width;
    int64_t whole = (int64_t)position;
    return whole - (position < (double)whole);
}

/* Computed from the layer, never as x plus a step: paths merge only if their bits are equal. */
static inline double pc_image_of(const pc_layers *layers, int64_t layer)
{
    return layers->base[(uint64_t)layer & 1] + (double)layer * layers->width;
}

static inline double pc_power_of_two_below(double x)
{
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    bits &= UINT64_C(0x7FF) << 52;
    memcpy(&x, &bits, sizeof x);
    return x;
}

/* The largest power of two h, up to the space's extent, with the slice's point under q(. - h). */
static inline double pc_bisection_width(pc_layer slice, double extent)
{
    double room = slice.reach + slice.jump, least = PC_THINNEST_LAYER * extent;
    return pc_power_of_two_below(room > extent ? extent : room > least ? room : least);
}

/* Green and Murdoch (1999): odd layers are mirror images of even ones. The origin is independent
 * of the slice, or uniform over two widths. Uniform over one width would be biased. */
static inline pc_layers pc_bisection_layers(pc_layer slice, double width, double origin)
{
    return (pc_layers){origin, width, 1 / width,
                       {origin + slice.jump, origin + (width - slice.jump)}};
}

/* Wilson (2000): the slice is laid end to end. */
static inline pc_layers pc_multishift_layers(pc_layer slice)
{
    double width = 2 * slice.reach;
    return (pc_layers){slice.jump - slice.reach, width, 1 / width, {slice.jump, slice.jump}};
}

#endif
