/* The ops on one channel. Each mirrors a curve in colormgmt/colorimetry. */

/* The fields of transfer.PowerLaw, in order. */
typedef struct {
    float exponent, scale, shift, gain, lift, toe_end, toe_slope, toe_top, x0, y0, mirrored;
} PowerLaw;

static void power(const Op *op, float *restrict x, int n) {
    PowerLaw law;
    memcpy(&law, op->numbers, sizeof law);
    const int32_t sign = law.mirrored != 0.0f ? INT32_MIN : 0;
    Plane rise;
    EACH(i, n) {
        float t = float_of(bits_of(x[i] - law.x0) & ~sign);
        rise[i] = at_least(t * law.scale + law.shift, 0.0f);
    }
    if (law.exponent == 3.0f) {
        EACH(i, n) rise[i] = rise[i] * rise[i] * rise[i];
    } else if (law.exponent != 1.0f) {
        raise(rise, law.exponent, n);
    }
    EACH(i, n) {
        int32_t bits = bits_of(x[i] - law.x0);
        float t = float_of(bits & ~sign);
        float toe = at_most(t * law.toe_slope, law.toe_top), upper = rise[i] * law.gain + law.lift;
        x[i] = float_of(bits_of(t < law.toe_end ? toe : upper) ^ (bits & sign)) + law.y0;
    }
}

/* Each value's cell in an even grid over 0 to 1; the value becomes the fraction into it. */
INLINE void locate(float *restrict x, int32_t *restrict cell, int points, int n) {
    const float last = (float)(points - 1), last_cell = (float)(points - 2);
    EACH(i, n) {
        float position = at_most(at_least(x[i], 0.0f), 1.0f) * last;
        cell[i] = (int32_t)confined(position, 0.0f, last_cell);
        x[i] = position - (float)cell[i];
    }
}

static void table(const Op *op, float *restrict x, int n) {
    int32_t cell[BLOCK];
    float pairs[BLOCK][2];
    locate(x, cell, op->count, n);
    EACH(i, n) memcpy(pairs[i], op->numbers + cell[i], sizeof pairs[i]);
    EACH(i, n) x[i] = pairs[i][0] + (pairs[i][1] - pairs[i][0]) * x[i];
}

/* Uneven knots: their x, their y, then the slope after each. All pixels bisect in step. */
static void polyline(const Op *op, float *restrict x, int n) {
    const int knots = op->count / 3;
    const float *xs = op->numbers, *ys = xs + knots, *slopes = ys + knots;
    int32_t knot[BLOCK] = {0};
    EACH(i, n) x[i] = at_most(at_least(x[i], xs[0]), xs[knots - 1]);
    for (int span = knots; span > 1; span -= span / 2) {
        const int half = span / 2;
        EACH(i, n) knot[i] += -(xs[knot[i] + half] <= x[i]) & half;
    }
    EACH(i, n) x[i] = ys[knot[i]] + slopes[knot[i]] * (x[i] - xs[knot[i]]);
}

typedef struct { float m1, m2, c3, span, limit; } Pq;

static void pq_decode(const Op *op, float *restrict x, int n) {
    Pq pq;
    memcpy(&pq, op->numbers, sizeof pq);
    const float to_natural = 0.693147181f / pq.m2;
    Plane ratio;
    EACH(i, n) {
        float t = at_least(log2_of(at_most(fabsf(x[i]), pq.limit)) * to_natural, -0.2f);
        float tail = 1.0f / 24 + t * (1.0f / 120 + t * (1.0f / 720));
        float below_one = -t * (1.0f + t * (0.5f + t * (1.0f / 6 + t * tail))); /* -expm1(t) */
        float value = at_least(pq.span - below_one, 0.0f) / (pq.span + pq.c3 * below_one);
        ratio[i] = x[i] == x[i] ? value : x[i];
    }
    raise(ratio, 1.0f / pq.m1, n);
    EACH(i, n) x[i] = copysignf(ratio[i], x[i]);
}

static void pq_encode(const Op *op, float *restrict x, int n) {
    Pq pq;
    memcpy(&pq, op->numbers, sizeof pq);
    const float to_binary = 2.88539008f * pq.m2;
    Plane p;
    EACH(i, n) p[i] = fabsf(x[i]);
    raise(p, pq.m1, n);
    EACH(i, n) {
        float rise = pq.span * (p[i] - 1.0f);
        float s = rise / (2.0f + 2.0f * pq.c3 * p[i] + rise), z = s * s; /* log1p is 2 atanh(s) */
        p[i] = to_binary * s * (1.0f + z * (1.0f / 3 + z * (1.0f / 5 + z * (1.0f / 7))));
    }
    EACH(i, n) {
        float signal = exp2_of(p[i]);
        signal = x[i] < 0.0f ? -signal : signal;
        x[i] = x[i] == x[i] ? signal : x[i];
    }
}

static void clip(const Op *op, float *restrict x, int n) {
    const float low = op->numbers[0], high = op->numbers[1];
    EACH(i, n) x[i] = at_most(at_least(x[i], low), high);
}
