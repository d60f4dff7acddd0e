/* The same ops in double precision. They agree with the NumPy reference to rounding. */

typedef double Plane_d[BLOCK];

#define ALL(i) for (int i = 0; i < n; i++)

INLINE uint64_t bits_of_d(double x) {
    uint64_t b;
    memcpy(&b, &x, 8);
    return b;
}
INLINE double double_of(uint64_t b) {
    double x;
    memcpy(&x, &b, 8);
    return x;
}

/* A NaN passes through. */
INLINE double clamp(double x, double low, double high) {
    x = low > x ? low : x;
    return high < x ? high : x;
}

/* log2 of a positive, normal number, and 2 to a power within 1000. Unlike pow, they vectorize. */
INLINE double log2_d(double x) {
    const uint64_t biased = (bits_of_d(x) + 0x00095F619980C433u) >> 52; /* m is then under sqrt 2 */
    const double m = double_of(bits_of_d(x) - ((biased - 1023) << 52));
    const double exponent = double_of(biased | 0x4330000000000000u) - (4503599627370496.0 + 1023);
    const double s = (m - 1) / (m + 1), z = s * s, w = z * z;
    const double even = 1 + w * (1.0 / 5 + w * (1.0 / 9 + w * (1.0 / 13 + w * (1.0 / 17))));
    const double odd = 1.0 / 3 + w * (1.0 / 7 + w * (1.0 / 11 + w * (1.0 / 15 + w * (1.0 / 19))));
    return exponent + s * 2.8853900817779268 * (even + z * odd);
}

INLINE double exp2_d(double y) {
    const double rounder = 6755399441055744.0, shifted = y + rounder;
    const double f = (y - (shifted - rounder)) * 0.69314718055994531, w = f * f;
    const double even_tail = 1.0 / 40320 + w * (1.0 / 3628800 + w * (1.0 / 479001600));
    const double odd_tail = 1.0 / 5040 + w * (1.0 / 362880 + w * (1.0 / 39916800));
    const double even = 0.5 + w * (1.0 / 24 + w * (1.0 / 720 + w * even_tail));
    const double odd = 1 + w * (1.0 / 6 + w * (1.0 / 120 + w * odd_tail));
    return double_of(bits_of_d(1 + (f * odd + w * even)) + (bits_of_d(shifted) << 52));
}

APART void power_d(const Op *op, double *restrict x, int n) {
    POWER_LAW(double) law;
    memcpy(&law, op->numbers, sizeof law);
    const uint64_t sign = law.mirrored ? 1ull << 63 : 0;
    const double top = law.toe_top < NO_TOP ? law.toe_top : INFINITY;
    Plane_d base, logs, rise;
#define DISTANCE(i) double_of(bits_of_d(x[i] - law.x0) & ~sign)
    ALL(i) base[i] = clamp(DISTANCE(i) * law.scale + law.shift, 0, INFINITY);
    ALL(i) logs[i] = log2_d(base[i]) * law.exponent;
    ALL(i) rise[i] = base[i] == 0 ? 0 : law.exponent == 1 ? base[i] : exp2_d(logs[i]);
    ALL(i)
    if (!(base[i] > 1e-300 && base[i] < 1e300 && fabs(logs[i]) < 1000) && base[i] != 0)
        rise[i] = pow(base[i], law.exponent);
    ALL(i) {
        const double t = DISTANCE(i), toe = clamp(t * law.toe_slope, -INFINITY, top);
        const uint64_t y = bits_of_d(t <= law.toe_end ? toe : rise[i] * law.gain + law.lift);
        x[i] = double_of((y & ~sign) | (bits_of_d(x[i] - law.x0) & sign)) + law.y0;
    }
}

/* The value's cell in an even grid over 0 to 1; the value becomes the fraction into it. */
INLINE int locate_d(double *x, int points) {
    const double position = clamp(*x, 0, 1) * (points - 1);
    const int cell = position < points - 2 ? (int)position : points - 2; /* NaN takes the last */
    *x = position - cell;
    return cell;
}

APART void table_d(const Op *op, double *x, int n) {
    ALL(i) {
        const double *pair = (const double *)op->numbers + locate_d(x + i, op->count);
        x[i] = pair[0] + (pair[1] - pair[0]) * x[i];
    }
}

APART void polyline_d(const Op *op, double *x, int n) {
    const int knots = op->length;
    const double *xs = op->numbers;
    ALL(i) {
        const double value = clamp(x[i], xs[0], xs[knots - 1]);
        int knot = 0;
        for (int span = knots; span > 1; span -= span / 2)
            knot += xs[knot + span / 2] <= value ? span / 2 : 0;
        x[i] = xs[knots + knot] + xs[2 * knots + knot] * (value - xs[knot]);
    }
}

APART void clip_d(const Op *op, double *x, int n) {
    const double *limits = op->numbers, low = limits[0], high = limits[1];
    ALL(i) x[i] = clamp(x[i], low, high);
}

APART void matrix_d(const Op *op, Plane_d *restrict in, Plane_d *restrict out, int n) {
    const double *row = op->numbers;
    for (int o = 0; o < op->outputs; o++, row += op->inputs + 2) {
        Plane_d size;
        ALL(i) out[o][i] = size[i] = 0;
        for (int c = 0; c < op->inputs; c++) {
            const double weight = row[c];
            ALL(i) out[o][i] += weight * in[c][i], size[i] += fabs(weight * in[c][i]);
        }
        const double offset = row[op->inputs]; /* 1e-14 is stages.CANCELLATION */
        ALL(i) out[o][i] = fabs(out[o][i] + offset) < size[i] * 1e-14 ? 0 : out[o][i] + offset;
    }
}

static void look_up_d(const Op *op, double *in, double *out) {
    const int linear_axes = op->inputs - 3 * op->tetrahedral, walked = op->inputs - linear_axes;
    int steps[MAX_CHANNELS], order[3], origin = 0, size = 4;
    for (int axis = 0; axis < op->inputs; size *= op->grid[axis++])
        origin += (steps[axis] = size) * locate_d(in + axis, op->grid[axis]);
    for (int i = 0; i < walked; i++) { /* the tetrahedral axes, by falling fraction */
        int at = i;
        for (; at > 0 && in[order[at - 1]] < in[linear_axes + i]; at--) order[at] = order[at - 1];
        order[at] = linear_axes + i;
    }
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
            for (int group = 0; 4 * group < op->outputs; group++)
                for (int o = 0; o < 4; o++)
                    out[4 * group + o] += node[group * size + o] * weight * share;
            if (i < walked) node += steps[order[i]];
        }
    }
}

APART void clut_d(const Op *op, Plane_d *in, Plane_d *out, int n) {
    ALL(i) {
        double given[MAX_CHANNELS], result[MAX_CHANNELS + 1] = {0};
        for (int c = 0; c < op->inputs; c++) given[c] = in[c][i];
        look_up_d(op, given, result);
        for (int o = 0; o < op->outputs; o++) out[o][i] = result[o];
    }
}

INLINE double remainder_d(double a, double b) {
    const double rest = fmod(a, b);
    return rest == 0 ? copysign(0, b) : (rest < 0) != (b < 0) ? rest + b : rest;
}

#define VALUES(expression)                            \
    ALL(i) {                                          \
        const double a = pa[i], b = pb[i], c = pc[i]; \
        (void)b, (void)c;                             \
        to[i] = expression;                           \
    }                                                 \
    break

INLINE void execute_d(Primitive primitive, double *restrict to, const double *restrict pa,
                      const double *restrict pb, const double *restrict pc, int n) {
    switch (primitive) {
        EXACT_PRIMITIVES(VALUES, fabs, copysign, sqrt);
    case FLOOR: VALUES(floor(a));
    case RINT: VALUES(rint(a));
    case REMAINDER: VALUES(remainder_d(a, b));
    case HYPOT: VALUES(hypot(a, b));
    case RAISE: VALUES(pow(a, b));
    case LOG2: VALUES(log2(a));
    case EXP2: VALUES(exp2(a));
    case LOG1P: VALUES(log1p(a));
    case EXPM1: VALUES(expm1(a));
    case SIN: VALUES(sin(a));
    case COS: VALUES(cos(a));
    default: VALUES(atan2(a, b));
    }
}

APART void formula_d(const Op *op, Plane_d *in, Plane_d *restrict out, int count) {
    double registers[MAX_REGISTERS][STRIP];
    const double *constants = op->constants;
#define AT_D(place)                                \
    ((place) < op->inputs      ? in[place] + start \
     : (place) < MAX_REGISTERS ? registers[place]  \
                               : constants + ((place)-MAX_REGISTERS) * STRIP)
    for (int start = 0; start < count; start += STRIP) {
        const int n = count - start < STRIP ? count - start : STRIP;
        for (const Instruction *i = op->code; i < op->code + op->length; i++)
            execute_d((Primitive)i->primitive, registers[i->to], AT_D(i->from[0]), AT_D(i->from[1]),
                      AT_D(i->from[2]), n);
        for (int o = 0; o < op->outputs; o++)
            memcpy(out[o] + start, AT_D(op->results[o]), (size_t)n * sizeof(double));
    }
}

#define REAL double
#define NAMED(name) name##_d
#define ROUNDED(n) (n)
#include "interpreter.h"

APART int run_doubles(const Job *job, const char *from, char *to, int n) {
    _Alignas(64) Plane_d buffers[2][MAX_CHANNELS + 1];
    Plane_d *planes = buffers[0], *spare = buffers[1];
    const Pixels *source = &job->source, *out = &job->out;
    const double limit = job->limit;
#define SAMPLE(data, pixels) *(double *)(data + i * pixels->pixel_step + c * pixels->channel_step)
    uint64_t seen = 0;
    for (int c = 0; c < source->channels; c++)
        ALL(i) {
            planes[c][i] = SAMPLE(from, source);
            seen |= bits_of_d(limit - fabs(planes[c][i]));
        }
    /* The sign says that a value is past the limit, or else that it is NaN. */
    for (int c = 0; seen >> 63 && c < source->channels; c++)
        ALL(i) if (fabs(planes[c][i]) > limit) return 0;
    run_ops_d(job->ops, job->ops + job->op_count, &planes, &spare, source->channels, n);
    for (int c = 0; c < out->channels; c++) ALL(i) SAMPLE(to, out) = planes[c][i];
    return 1;
}
