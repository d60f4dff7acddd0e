/* NumPy's functions on floats, with its answers for zero, infinity and NaN, and no branches. */

#define PI 3.14159265f
#define LN2 0.693147181f

INLINE float full_log2(float x) {
    const int is_tiny = x < 1.2e-38f;
    const float y = log2_of(is_tiny ? x * 16777216.0f : x) - (is_tiny ? 24.0f : 0.0f);
    return x > 0.0f ? (x < INFINITY ? y : x) : x == 0.0f ? -INFINITY : NAN;
}

/* Results under the normal floats are zero. */
INLINE float full_exp2(float y) {
    const float half = exp2_of(y > 100.0f ? y - 1.0f : y), x = y > 100.0f ? half + half : half;
    return y < 128.0f ? (y > -125.0f ? x : 0.0f) : y * INFINITY;
}

INLINE float nearest(float x) {
    const float whole = 8388608.0f; /* from here up, every float is an integer */
    return fabsf(x) < whole ? copysignf((fabsf(x) + whole) - whole, x) : x;
}

INLINE float floor_of(float x) { return nearest(x) > x ? nearest(x) - 1.0f : nearest(x); }

/* What the sign of x makes of its power y: a factor of 1, -1 or NaN. */
INLINE float sign_of_power(float x, float y) {
    const float odd = nearest(0.5f * y) != 0.5f * y ? copysignf(1.0f, x) : 1.0f;
    const float broken = ((x < 0.0f) & (x > -INFINITY)) ? NAN : 1.0f;
    return nearest(y) == y ? odd : broken;
}

/* The logarithm of a power's size, from that of its base. */
INLINE float log_of_power(float log, float x, float y) {
    const float of_one = ((y == y) | (x == 1.0f)) ? 0.0f : y;
    return y == 0.0f ? 0.0f : log == 0.0f ? of_one : log * y;
}

INLINE float log1p_of(float x) {
    const float s = x / (2.0f + x), z = s * s; /* it is 2 atanh(s) */
    const float near =
        s * (2.0f + z * (2.0f / 3 + z * (2.0f / 5 + z * (2.0f / 7 + z * (2.0f / 9)))));
    return fabsf(x) < 0.3f ? near : full_log2(1.0f + x) * LN2;
}

INLINE float expm1_of(float x) {
    const float tail = 1.0f / 24 + x * (1.0f / 120 + x * (1.0f / 720 + x * (1.0f / 5040)));
    const float near = x * (1.0f + x * (0.5f + x * (1.0f / 6 + x * tail)));
    return fabsf(x) < 0.35f ? near : full_exp2(x * (1.0f / LN2)) - 1.0f;
}

/* The sine of x, or with a `shift` of one half, its cosine. */
INLINE float wave(float x, float shift) {
    const float turns = nearest(x * (1.0f / PI) + shift), k = turns - shift;
    float r = ((x - k * 3.140625f) - k * 9.67502594e-4f) - k * 1.50995799e-7f;
    r = at_most(at_least(r, -1.6f), 1.6f); /* a huge angle has no digits left */
    const float z = r * r, tail = -1.98408664e-4f + z * (2.75248840e-6f + z * -2.38846e-8f);
    const float sine = r + r * z * (-0.166666666f + z * (8.33333049e-3f + z * tail));
    return nearest(0.5f * turns) == 0.5f * turns ? sine : -sine;
}

INLINE float arctan2_of(float y, float x) {
    const float ax = fabsf(x), ay = fabsf(y), low = ax < ay ? ax : ay, high = ax < ay ? ay : ax;
    const int is_steep = low > 0.414213562f * high; /* then measure from the diagonal */
    const float t = (is_steep ? low - high : low) / (is_steep ? low + high : high), z = t * t;
    const float tail = 0.199777106f + z * (-0.138776856f + z * 0.0805374450f);
    float angle = (is_steep ? PI / 4 : 0.0f) + (t + t * z * (-0.333329491f + z * tail));
    angle = ax == ay ? (ax == 0.0f ? 0.0f : PI / 4) : angle;
    angle = ay > ax ? PI / 2 - angle : angle;
    return copysignf(bits_of(x) < 0 ? PI - angle : angle, y);
}

/* The rest has the divisor's sign. It is exact while the quotient is under 2^29. */
INLINE float remainder_of(float a, float b) {
    const double rounder = 6755399441055744.0, quotient = ((double)a / b + rounder) - rounder;
    const float rest = fabsf(a) < fabsf(b) ? a : (float)(a - quotient * b);
    return rest == 0.0f ? copysignf(0.0f, b) : (rest < 0.0f) != (b < 0.0f) ? rest + b : rest;
}

INLINE float hypot_of(float a, float b) {
    const float ax = fabsf(a), ay = fabsf(b), sum = ax + ay;
    const float down = sum > 1e18f ? 0x1p-70f : sum < 1e-18f ? 0x1p70f : 1.0f;
    const float up = sum > 1e18f ? 0x1p70f : sum < 1e-18f ? 0x1p-70f : 1.0f;
    const float x = ax * down, y = ay * down;
    return ((ax == INFINITY) | (ay == INFINITY)) ? INFINITY : sqrtf(x * x + y * y) * up;
}
