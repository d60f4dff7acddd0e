/* The ops on one channel. Each mirrors a curve in colormgmt/colorimetry. */

typedef POWER_LAW(float) PowerLaw;
typedef PQ_CONSTANTS(float) Pq;

/* Most laws pass through zero and do not jump. For those, a constant `plain` saves the steps. */
INLINE void apply_law(const PowerLaw law, int plain, float *restrict x, int n) {
    const int32_t sign = law.mirrored != 0.0f ? INT32_MIN : 0;
    const float zero = opaque(0.0f);
    Plane rise;
#define SIGNED(i) bits_of(plain ? x[i] : x[i] - law.x0)
#define BASE(i) (float_of(SIGNED(i) & ~sign) * law.scale + law.shift)
    if (law.exponent == 1.0f) {
        EACH(i, n) rise[i] = at_least(BASE(i), zero);
    } else if (law.exponent == 3.0f) {
        EACH(i, n) rise[i] = at_least(BASE(i), zero) * BASE(i) * BASE(i);
    } else {
        EACH(i, n) rise[i] = log2_of(BASE(i));
        EACH(i, n) rise[i] = exp2_of(rise[i] * law.exponent);
    }
    EACH(i, n) { /* zero and NaN take the toe, which keeps them */
        float t = float_of(SIGNED(i) & ~sign), upper = rise[i] * law.gain + law.lift;
        float toe = plain ? t * law.toe_slope : at_most(t * law.toe_slope, law.toe_top);
        float y = float_of(bits_of(t > law.toe_end ? upper : toe) ^ (SIGNED(i) & sign));
        x[i] = plain ? y : y + law.y0;
    }
}

APART void power(const Op *op, float *restrict x, int n) {
    PowerLaw law;
    memcpy(&law, op->numbers, sizeof law);
    if (law.x0 == 0.0f && law.y0 == 0.0f && law.toe_top >= NO_TOP) apply_law(law, 1, x, n);
    else apply_law(law, 0, x, n);
}

/* Each value's cell in an even grid over 0 to 1; the value becomes the fraction into it. */
INLINE void locate(float *restrict x, int32_t *restrict cell, int points, int n) {
    const float last = (float)(points - 1), last_cell = (float)(points - 2);
    const float zero = opaque(0.0f), one = opaque(1.0f);
    EACH(i, n) {
        float position = at_most(at_least(x[i], zero), one) * last;
        cell[i] = (int32_t)confined(position, zero, last_cell);
        x[i] = position - (float)cell[i];
    }
}

APART void table(const Op *op, float *restrict x, int n) {
    const float *samples = op->numbers;
    int32_t cell[BLOCK];
    locate(x, cell, op->count, n);
#ifdef AVX2
    /* A sample and the next are one 64-bit load. */
#define PAIR(k) _mm256_castsi256_pd(_mm256_broadcastq_epi64(_mm_loadu_si64(samples + cell[i + k])))
#define TWO(k) _mm256_blend_pd(PAIR(k), PAIR(k + 1), 10)
#define FOUR(k) _mm256_castpd_ps(_mm256_blend_pd(TWO(k), TWO(k + 4), 12))
    for (ptrdiff_t i = 0; i < n; i += 8) {
        const __m256 a = FOUR(0), b = FOUR(2);
        const __m256 low = _mm256_shuffle_ps(a, b, 0x88), high = _mm256_shuffle_ps(a, b, 0xDD);
        const __m256 rise = _mm256_sub_ps(high, low);
        _mm256_storeu_ps(x + i, _mm256_fmadd_ps(rise, _mm256_loadu_ps(x + i), low));
    }
#else
    float pairs[BLOCK][2];
    EACH(i, n) memcpy(pairs[i], samples + cell[i], sizeof pairs[i]);
    EACH(i, n) x[i] = pairs[i][0] + (pairs[i][1] - pairs[i][0]) * x[i];
#endif
}

/* Uneven knots: their x, their y, then the slope after each. All pixels bisect in step. */
APART void polyline(const Op *op, float *restrict x, int n) {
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

APART void pq_decode(const Op *op, float *restrict x, int n) {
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
    raise_all(ratio, 1.0f / pq.m1, n);
    EACH(i, n) x[i] = copysignf(ratio[i], x[i]);
}

APART void pq_encode(const Op *op, float *restrict x, int n) {
    Pq pq;
    memcpy(&pq, op->numbers, sizeof pq);
    const float to_binary = 2.88539008f * pq.m2;
    Plane p;
    EACH(i, n) p[i] = fabsf(x[i]);
    raise_all(p, pq.m1, n);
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

APART void clip(const Op *op, float *restrict x, int n) {
    const float *limits = op->numbers, low = limits[0], high = limits[1];
    EACH(i, n) x[i] = at_most(at_least(x[i], low), high);
}
