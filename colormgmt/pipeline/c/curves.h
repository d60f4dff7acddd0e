/* The ops on one channel. Each mirrors a curve in colormgmt/colorimetry. */

typedef POWER_LAW(float) PowerLaw;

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

#if defined(AVX512)
/* As `apply_quickly` below, for so many vectors. They advance in step, since one alone would wait
 * on its own results. Returns 0, having changed nothing, if a value is out of range. */
INLINE int apply_in_step(const PowerLaw law, const float *quick, float *restrict x, int vectors) {
#define VECTORS for (int v = 0; v < vectors; v++)
    const __m512 sign = EVERY(law.mirrored != 0.0f ? -0.0f : 0.0f), one = EVERY(1.0f);
    const __m512 fine =
        _mm512_mul_ps(_mm512_broadcast_f32x8(_mm256_loadu_ps(quick + 6)), EVERY(law.gain));
    const __m512 coarse = _mm512_broadcast_f32x8(_mm256_loadu_ps(quick + 14));
    const __m512i root_half = _mm512_set1_epi32(0x3F3504F3), low = _mm512_set1_epi32(0x7FFFFF);
    const __m512i lowest = _mm512_set1_epi32(0x3F3504F3 - (40 << 23));
    __m512 t[4], m[4], p[4];
    __m512i above[4], seen = _mm512_setzero_si512();
    __mmask16 is_upper[4];
    VECTORS {
        t[v] = _mm512_andnot_ps(sign, _mm512_loadu_ps(x + 16 * v));
        const __m512 base = _mm512_fmadd_ps(t[v], EVERY(law.scale), EVERY(law.shift));
        is_upper[v] = _mm512_cmp_ps_mask(t[v], EVERY(law.toe_end), _CMP_GT_OQ);
        above[v] = _mm512_maskz_sub_epi32(is_upper[v], _mm512_castps_si512(base), lowest);
        const __m512i mantissa = _mm512_add_epi32(_mm512_and_si512(above[v], low), root_half);
        m[v] = _mm512_sub_ps(_mm512_castsi512_ps(mantissa), one);
        p[v] = EVERY(quick[5]);
        seen = _mm512_or_si512(seen, above[v]);
    }
    if (_mm512_test_epi32_mask(seen, _mm512_set1_epi32(-(64 << 23)))) return 0;
    for (int k = 4; k >= -1; k--)
        VECTORS p[v] = _mm512_fmadd_ps(p[v], m[v], k < 0 ? one : EVERY(quick[k]));
    VECTORS {
        const __m512 factor =
            _mm512_mul_ps(_mm512_permutexvar_ps(_mm512_srli_epi32(above[v], 23), fine),
                          _mm512_permutexvar_ps(_mm512_srli_epi32(above[v], 26), coarse));
        const __m512 y = _mm512_mask_mul_ps(_mm512_fmadd_ps(p[v], factor, EVERY(law.lift)),
                                            (__mmask16)~is_upper[v], t[v], EVERY(law.toe_slope));
        const __m512 own_sign = _mm512_and_ps(_mm512_loadu_ps(x + 16 * v), sign);
        _mm512_storeu_ps(x + 16 * v, _mm512_xor_ps(y, own_sign));
    }
    return 1;
}

INLINE int apply_quickly(const PowerLaw law, const float *quick, float *restrict x, int n) {
    int done = 0;
    while (done + 64 <= n && apply_in_step(law, quick, x + done, 4)) done += 64;
    while (done < n && apply_in_step(law, quick, x + done, STRIP / 16)) done += STRIP;
    return done;
}
#elif defined(AVX2)
/* A plain law with no logarithm: a polynomial of the mantissa, times two entries that the exponent
 * picks from registers. Returns how many values were done before a strip had one out of range.
 * A strip's vectors advance in step, since one alone would wait on its own results. */
INLINE int apply_quickly(const PowerLaw law, const float *quick, float *restrict x, int n) {
#define EVERY _mm256_set1_ps
#define VECTORS for (int v = 0; v < STRIP / 8; v++)
    const __m256 sign = EVERY(law.mirrored != 0.0f ? -0.0f : 0.0f), one = EVERY(1.0f);
    const __m256 fine = _mm256_mul_ps(_mm256_loadu_ps(quick + 6), EVERY(law.gain));
    const __m256 coarse = _mm256_loadu_ps(quick + 14), toe_end = EVERY(law.toe_end);
    const __m256i root_half = _mm256_set1_epi32(0x3F3504F3), low = _mm256_set1_epi32(0x7FFFFF);
    for (int i = 0; i < n; i += STRIP, x += STRIP) {
        __m256 m[STRIP / 8], p[STRIP / 8], factor[STRIP / 8];
        __m256i seen = _mm256_setzero_si256();
        VECTORS {
            const __m256 t = _mm256_andnot_ps(sign, _mm256_loadu_ps(x + 8 * v));
            const __m256 base = _mm256_fmadd_ps(t, EVERY(law.scale), EVERY(law.shift));
            const __m256i above =
                _mm256_and_si256(_mm256_castps_si256(_mm256_cmp_ps(t, toe_end, _CMP_GT_OQ)),
                                 _mm256_sub_epi32(_mm256_castps_si256(base),
                                                  _mm256_set1_epi32(0x3F3504F3 - (40 << 23))));
            const __m256i mantissa = _mm256_add_epi32(_mm256_and_si256(above, low), root_half);
            seen = _mm256_or_si256(seen, above);
            m[v] = _mm256_sub_ps(_mm256_castsi256_ps(mantissa), one);
            factor[v] =
                _mm256_mul_ps(_mm256_permutevar8x32_ps(fine, _mm256_srli_epi32(above, 23)),
                              _mm256_permutevar8x32_ps(coarse, _mm256_srli_epi32(above, 26)));
            p[v] = EVERY(quick[5]);
        }
        if (!_mm256_testz_si256(seen, _mm256_set1_epi32(-(64 << 23)))) return i;
        for (int k = 4; k >= -1; k--)
            VECTORS p[v] = _mm256_fmadd_ps(p[v], m[v], k < 0 ? one : EVERY(quick[k]));
        VECTORS {
            const __m256 value = _mm256_loadu_ps(x + 8 * v), t = _mm256_andnot_ps(sign, value);
            const __m256 y = _mm256_blendv_ps(_mm256_mul_ps(t, EVERY(law.toe_slope)),
                                              _mm256_fmadd_ps(p[v], factor[v], EVERY(law.lift)),
                                              _mm256_cmp_ps(t, toe_end, _CMP_GT_OQ));
            _mm256_storeu_ps(x + 8 * v, _mm256_xor_ps(y, _mm256_and_ps(value, sign)));
        }
    }
    return n;
}
#endif

APART void power(const Op *op, float *restrict x, int n) {
    PowerLaw law;
    memcpy(&law, op->numbers, sizeof law);
    if (law.x0 != 0.0f || law.y0 != 0.0f || law.toe_top < NO_TOP) {
        apply_law(law, 0, x, n);
        return;
    }
#ifdef AVX2
    float quick[QUICK_POWER];
    memcpy(quick, (const char *)op->numbers + sizeof law, sizeof quick);
    if (quick[6] != 0.0f && law.exponent != 1.0f && law.exponent != 3.0f) {
        /* Values out of range go the general way alone, so that none depends on its neighbors. */
        for (int done = 0; (done += apply_quickly(law, quick, x + done, n - done)) < n;)
            for (const int end = done + STRIP; done < end; done++) {
                float alone[STRIP] = {x[done]};
                if (!apply_quickly(law, quick, alone, STRIP)) apply_law(law, 1, alone, STRIP);
                x[done] = alone[0];
            }
        return;
    }
#endif
    apply_law(law, 1, x, n);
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

/* Uneven knots: their x, their y, the slope after each, then an index. For each span of floats with
 * the same leading bits, that has a knot's x and y, and the slopes before and after it. */
APART void polyline(const Op *op, float *restrict x, int n) {
    const int knots = op->length, shift = 23 - op->mantissa_bits;
    const float *xs = op->numbers, *ys = xs + knots, *slopes = ys + knots, *index = slopes + knots;
    const float first = xs[0], last = xs[knots - 1], one = opaque(1.0f);
    const int32_t lowest = (127 - op->octaves) << 23;
    int32_t slot[BLOCK], is_crowded = 0;
    Plane given, near[4];
    EACH(i, n) {
        given[i] = at_most(at_least(x[i], first), last);
        slot[i] = (bits_of(confined(given[i], float_of(lowest), one)) - lowest) >> shift << 2;
    }
    for (int start = 0; start < n; start += STRIP) {
        float entries[STRIP][4];
        EACH(i, STRIP) memcpy(entries[i], index + slot[start + i], sizeof entries[i]);
        to_planes(entries, near, start);
    }
    EACH(i, n) {
        const float past = given[i] - near[0][i], before = near[2][i], after = near[3][i];
        x[i] = near[1][i] + (past < 0.0f ? before : after) * past;
        is_crowded |= bits_of(near[0][i]);
    }
    for (int i = 0; is_crowded < 0 && i < n; i++) {
        if (!(near[0][i] < 0.0f)) continue;
        int knot = 0;
        for (int span = knots; span > 1; span -= span / 2)
            knot += xs[knot + span / 2] <= given[i] ? span / 2 : 0;
        x[i] = ys[knot] + slopes[knot] * (given[i] - xs[knot]);
    }
}

APART void clip(const Op *op, float *restrict x, int n) {
    const float *limits = op->numbers, low = limits[0], high = limits[1];
    EACH(i, n) x[i] = at_most(at_least(x[i], low), high);
}
