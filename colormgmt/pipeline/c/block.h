/* A block of pixels as one plane of floats for each channel, and the arithmetic on it.
 * Loops are plain and free of branches, so that the compiler turns them into SIMD. */
#include <math.h>
#include <string.h>

#if defined(_MSC_VER) && !defined(__clang__)
#define restrict __restrict
#define INLINE static __forceinline
#define APART static __declspec(noinline)
#define UNROLLED
#else
#define INLINE static inline __attribute__((always_inline))
#define APART static __attribute__((noinline)) /* with registers of its own */
#define UNROLLED _Pragma("GCC unroll 4")
#endif

enum { BLOCK = 256 }; /* pixels; a few planes of them fit the first-level cache */

#ifdef AVX512
#define EVERY _mm512_set1_ps
#endif

typedef float Plane[BLOCK];

#define EACH(i, n) for (int i = 0; i < ((n) & -STRIP); i++)

INLINE int32_t bits_of(float x) {
    int32_t b;
    memcpy(&b, &x, 4);
    return b;
}
INLINE float float_of(int32_t b) {
    float x;
    memcpy(&x, &b, 4);
    return x;
}

/* These two pass a NaN in x through... */
INLINE float at_least(float x, float low) { return low > x ? low : x; }
INLINE float at_most(float x, float high) { return high < x ? high : x; }

/* ...and this one turns it into `low`. Whatever becomes an index goes through it. */
INLINE float confined(float x, float low, float high) {
    x = x > low ? x : low;
    return x < high ? x : high;
}

INLINE int32_t within(int32_t x, int32_t low, int32_t high) {
    x = x > low ? x : low;
    return x < high ? x : high;
}

/* A constant that the optimizer cannot see. GCC turns a comparison with one that it can see
 * into several blends, where a single min or max would do. */
INLINE float opaque(float constant) {
    volatile float hidden = constant;
    return hidden;
}

/* log2 of x, to 1e-7. Zero and negative numbers give -127. */
INLINE float log2_of(float x) {
    int32_t bits = bits_of(x) > 0 ? bits_of(x) : 0;
    int32_t exponent = (bits - 0x3F3504F3) >> 23; /* leaves m from sqrt(1/2) to sqrt(2) */
    float m = float_of(bits - exponent * (1 << 23));
    float s = (m - 1.0f) / (m + 1.0f), z = s * s;
    return (float)exponent + s * (2.88539129f + z * (0.961470632f + z * 0.598973857f));
}

/* 2 to the power y, to 1e-7, held within the normal floats. NaN gives some number. */
INLINE float exp2_of(float y) {
    const float rounder = 12582912.0f; /* adding it leaves the nearest integer in the low bits */
    float shifted = y + rounder, f = y - (shifted - rounder);
    int32_t whole = within(bits_of(shifted), bits_of(rounder) - 125, bits_of(rounder) + 127);
    float p = 0.0555073374f + f * (0.00967151265f + f * 0.00132647272f);
    p = 1.0f + f * (0.693146978f + f * (0.240222421f + f * p));
    return float_of((int32_t)((uint32_t)bits_of(p) + ((uint32_t)whole << 23)));
}

/* A pixel's outputs, side by side. Left to find such vectors, GCC keeps them in memory. */
#if defined(__GNUC__) || defined(__clang__)
typedef float Four __attribute__((vector_size(4 * sizeof(float))));

INLINE Four plus_times(Four sum, Four values, float factor) { return sum + values * factor; }
#else
typedef struct {
    float each[4];
} Four;

INLINE Four plus_times(Four sum, Four values, float factor) {
    for (int o = 0; o < 4; o++) sum.each[o] += values.each[o] * factor;
    return sum;
}
#endif

INLINE Four four_at(const float *at) {
    Four values;
    memcpy(&values, at, sizeof values);
    return values;
}

/* From four outputs side by side to a plane for each. */
INLINE void to_planes(float sums[STRIP][4], Plane *restrict out, int start) {
#ifdef AVX2
    for (int i = 0; i < STRIP; i += 8) {
#define ROWS(k) _mm256_loadu2_m128(sums[i + k + 4], sums[i + k])
        const __m256 a = ROWS(0), b = ROWS(1), c = ROWS(2), d = ROWS(3);
        const __m256 low[2] = {_mm256_unpacklo_ps(a, b), _mm256_unpacklo_ps(c, d)};
        const __m256 high[2] = {_mm256_unpackhi_ps(a, b), _mm256_unpackhi_ps(c, d)};
        _mm256_storeu_ps(out[0] + start + i, _mm256_shuffle_ps(low[0], low[1], 0x44));
        _mm256_storeu_ps(out[1] + start + i, _mm256_shuffle_ps(low[0], low[1], 0xEE));
        _mm256_storeu_ps(out[2] + start + i, _mm256_shuffle_ps(high[0], high[1], 0x44));
        _mm256_storeu_ps(out[3] + start + i, _mm256_shuffle_ps(high[0], high[1], 0xEE));
    }
#else
    EACH(i, STRIP)
        for (int o = 0; o < 4; o++) out[o][start + i] = sums[i][o];
#endif
}

INLINE int sample_size(Sample sample) { return sample == U8 ? 1 : sample == F32 ? 4 : 2; }

APART void copy_alpha(const Job *job, const char *from, char *to, int n) {
    const ptrdiff_t from_step = job->source.pixel_step, to_step = job->out.pixel_step;
    from += job->source.channels * job->source.channel_step;
    to += job->out.channels * job->out.channel_step;
#define COPY(type) \
    for (int i = 0; i < n; i++) *(type *)(to + i * to_step) = *(const type *)(from + i * from_step)
    if (job->out.sample == U8) COPY(uint8_t);
    else if (job->out.sample != F32) COPY(uint16_t);
    else COPY(uint32_t);
}
