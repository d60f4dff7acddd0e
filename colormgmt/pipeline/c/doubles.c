/* The same ops in double precision, a pixel at a time, with the C library's functions.
 * This agrees with the NumPy reference to rounding, without NumPy's cost for each call. */
#include <math.h>
#include <string.h>

#include "kernel.h"

/* A NaN passes through. */
static double clamp(double x, double low, double high) {
    return x < low ? low : x > high ? high : x;
}

static double power(const double *numbers, double x) {
    POWER_LAW(double) law;
    memcpy(&law, numbers, sizeof law);
    x -= law.x0;
    const double t = law.mirrored ? fabs(x) : x;
    const double rise =
        t <= law.toe_end
            ? clamp(t * law.toe_slope, -INFINITY, law.toe_top < NO_TOP ? law.toe_top : INFINITY)
            : pow(clamp(t * law.scale + law.shift, 0, INFINITY), law.exponent) * law.gain +
                  law.lift;
    return (law.mirrored ? copysign(rise, x) : rise) + law.y0;
}

/* The value's cell in an even grid over 0 to 1; the value becomes the fraction into it. */
static int locate(double *x, int points) {
    const double position = clamp(*x, 0, 1) * (points - 1);
    const int cell = position < points - 2 ? (int)position : points - 2; /* NaN takes the last */
    *x = position - cell;
    return cell;
}

static double table(const double *samples, int count, double x) {
    samples += locate(&x, count);
    return samples[0] + (samples[1] - samples[0]) * x;
}

static double polyline(const double *xs, int knots, double x) {
    int knot = 0;
    x = clamp(x, xs[0], xs[knots - 1]);
    for (int span = knots; span > 1; span -= span / 2)
        if (xs[knot + span / 2] <= x) knot += span / 2;
    return xs[knots + knot] + xs[2 * knots + knot] * (x - xs[knot]);
}

static double pq(const double *numbers, int encode, double x) {
    PQ_CONSTANTS(double) k;
    memcpy(&k, numbers, sizeof k);
    if (encode) {
        const double p = pow(fabs(x), k.m1),
                     signal = exp(k.m2 * log1p(k.span * (p - 1) / (1 + k.c3 * p)));
        return x < 0 ? -signal : signal;
    }
    const double below_one = -expm1(log(clamp(fabs(x), 1e-30, k.limit)) / k.m2);
    return copysign(
        pow(clamp(k.span - below_one, 0, INFINITY) / (k.span + k.c3 * below_one), 1 / k.m1), x);
}

static void matrix(const Op *op, const double *in, double *out) {
    const double *row = op->numbers;
    for (int o = 0; o < op->outputs; o++, row += op->inputs + 2) {
        double sum = 0, size = 0;
        for (int c = 0; c < op->inputs; c++) sum += row[c] * in[c], size += fabs(row[c] * in[c]);
        sum += row[op->inputs];
        out[o] = fabs(sum) < size * 1e-14 ? 0 : sum; /* stages.CANCELLATION */
    }
}

static void clut(const Op *op, double *in, double *out) {
    const int linear_axes = op->inputs - 3 * op->tetrahedral, walked = op->inputs - linear_axes;
    int steps[MAX_CHANNELS], order[3], origin = 0, size = 4;
    for (int axis = 0; axis < op->inputs; size *= op->grid[axis++])
        origin += (steps[axis] = size) * locate(in + axis, op->grid[axis]);
    for (int i = 0; i < walked; i++) { /* the tetrahedral axes, by falling fraction */
        int at = i;
        for (; at > 0 && in[order[at - 1]] < in[linear_axes + i]; at--) order[at] = order[at - 1];
        order[at] = linear_axes + i;
    }
    memset(out, 0, (size_t)op->outputs * sizeof *out);
    for (int corner = 0; corner < 1 << linear_axes; corner++) {
        const double *node = (const double *)op->numbers + origin;
        double weight = 1;
        for (int axis = 0; axis < linear_axes; axis++) {
            const int far = corner >> axis & 1;
            node += far * steps[axis];
            weight *= far ? in[axis] : 1 - in[axis];
        }
        for (int i = 0; i <= walked; i++) {
            const double share = (i ? in[order[i - 1]] : 1) - (i < walked ? in[order[i]] : 0);
            for (int o = 0; o < op->outputs; o++)
                out[o] += node[o / 4 * size + o % 4] * weight * share;
            if (i < walked) node += steps[order[i]];
        }
    }
}

static void apply(const Op *op, double *values) {
    const double *numbers = op->numbers;
    double *x = values + op->channel, before[MAX_CHANNELS];
    switch (op->kind) {
    case MATRIX: matrix(op, memcpy(before, values, sizeof before), values); break;
    case CLUT: clut(op, memcpy(before, values, sizeof before), values); break;
    case POWER: *x = power(numbers, *x); break;
    case TABLE: *x = table(numbers, op->count, *x); break;
    case POLYLINE: *x = polyline(numbers, op->count / 3, *x); break;
    case PQ_DECODE:
    case PQ_ENCODE: *x = pq(numbers, op->kind == PQ_ENCODE, *x); break;
    case CLIP: *x = clamp(*x, numbers[0], numbers[1]); break;
    }
}

void run_doubles(const Job *job) {
    const Pixels *source = &job->source, *out = &job->out;
    double values[MAX_CHANNELS] = {0};
    for (ptrdiff_t i = 0; i < job->count; i++) {
        for (int c = 0; c < source->channels; c++)
            values[c] =
                *(const double *)(source->data + i * source->pixel_step + c * source->channel_step);
        for (int index = 0; index < job->op_count; index++) apply(job->ops + index, values);
        for (int c = 0; c < out->channels; c++)
            *(double *)(out->data + i * out->pixel_step + c * out->channel_step) = values[c];
    }
}
