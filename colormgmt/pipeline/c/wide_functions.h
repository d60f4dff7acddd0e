/* The costliest of functions.h for AVX-512. Its instructions take a float apart and put one
 * together, and already give the right answers for zero, infinity and NaN. */

INLINE __m512 wide_log2(__m512 x) {
    const __m512 m = _mm512_getmant_ps(x, _MM_MANT_NORM_p75_1p5, _MM_MANT_SIGN_nan);
    const __m512 whole = _mm512_sub_ps(_mm512_getexp_ps(x), _mm512_getexp_ps(m));
    const __m512 s = _mm512_div_ps(_mm512_sub_ps(m, EVERY(1)), _mm512_add_ps(m, EVERY(1)));
    const __m512 z = _mm512_mul_ps(s, s);
    __m512 p = _mm512_fmadd_ps(z, EVERY(0.436457115f), EVERY(0.576531559f));
    p = _mm512_fmadd_ps(z, _mm512_fmadd_ps(z, p, EVERY(0.961800529f)), EVERY(2.88539008f));
    return _mm512_fmadd_ps(s, p, whole);
}

/* Results under the normal floats are zero. */
INLINE __m512 wide_exp2(__m512 y) {
    const __m512 f = _mm512_reduce_ps(y, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC);
    __m512 p = _mm512_fmadd_ps(f, EVERY(0.00132647272f), EVERY(0.00967151265f));
    p = _mm512_fmadd_ps(f, _mm512_fmadd_ps(f, p, EVERY(0.0555073374f)), EVERY(0.240222421f));
    p = _mm512_fmadd_ps(f, _mm512_fmadd_ps(f, p, EVERY(0.693146978f)), EVERY(1));
    const __mmask16 is_seen = _mm512_cmp_ps_mask(y, EVERY(-125), _CMP_NLE_UQ);
    return _mm512_maskz_scalef_ps(is_seen, p, _mm512_sub_ps(y, f));
}

INLINE __m512 wide_log1p(__m512 x) {
    /* Rounding 1 + x loses the rest of x. To first order, that adds its share of the sum. */
    const __m512 sum = _mm512_add_ps(x, EVERY(1));
    const __m512 rest = _mm512_sub_ps(x, _mm512_sub_ps(sum, EVERY(1)));
    const __m512 log = _mm512_mul_ps(wide_log2(sum), EVERY(LN2));
    const __mmask16 is_finite = _mm512_cmp_ps_mask(_mm512_abs_ps(log), EVERY(INFINITY), _CMP_LT_OQ);
    const __m512 whole = _mm512_mask3_fmadd_ps(rest, _mm512_rcp14_ps(sum), log, is_finite);
    return _mm512_mask_blend_ps(_mm512_cmp_ps_mask(sum, EVERY(1), _CMP_EQ_OQ), whole, x);
}

INLINE __m512 wide_expm1(__m512 x) {
    static const float terms[] = {1.0f / 720, 1.0f / 120, 1.0f / 24, 1.0f / 6, 0.5f, 1.0f};
    __m512 p = EVERY(1.0f / 5040);
    for (int k = 0; k < 6; k++) p = _mm512_fmadd_ps(p, x, EVERY(terms[k]));
    const __m512 far = _mm512_sub_ps(wide_exp2(_mm512_mul_ps(x, EVERY(1.0f / LN2))), EVERY(1));
    return _mm512_mask_mul_ps(far, _mm512_cmp_ps_mask(_mm512_abs_ps(x), EVERY(0.35f), _CMP_LT_OQ),
                              p, x);
}

/* An operand is a plane, or a constant's one strip if its step is 0. */
#define WIDE(operand, step, i) _mm512_loadu_ps(operand + ((i) & (step ? -1 : 16)))

#define WIDE_PASS(to, expression) \
    for (int i = 0; i < n; i += 16) _mm512_storeu_ps(to + i, expression)

/* The logarithm of each power's size. Returns whether all bases are positive, and all exponents
 * finite and not zero; then no power is a special case. */
INLINE int log_of_plain_powers(float *restrict to, const float *a, int sa, const float *b, int sb,
                               int n) {
    enum { NAN_ZERO_OR_INFINITE = 0x9F };
    unsigned special = 0;
    for (int i = 0; i < n; i += 16) {
        const __m512 x = WIDE(a, sa, i), y = WIDE(b, sb, i);
        _mm512_storeu_ps(to + i, _mm512_mul_ps(wide_log2(x), y));
        special |= _mm512_movepi32_mask(_mm512_castps_si512(x)) |
                   _mm512_fpclass_ps_mask(y, NAN_ZERO_OR_INFINITE);
    }
    return !special;
}
