/* The lookup table op. It reads `in` and writes `out`. */

/* The table nodes that a strip of pixels blends: where each starts, and its weight. */
typedef struct {
    int32_t at[MAX_CORNERS][STRIP];
    float weight[MAX_CORNERS][STRIP];
    int count;
} Corners;

/* Walk from the first corner along the axes in order of falling fraction. */
INLINE void split_tetrahedron(Corners *restrict corners, const float *restrict fx,
                              const float *restrict fy, const float *restrict fz,
                              const int32_t *step) {
    const int32_t sx = step[0], sy = step[1], sz = step[2], across = sx + sy + sz;
    EACH(i, STRIP) {
        float x = fx[i], y = fy[i], z = fz[i];
        float upper = x > y ? x : y, lower = x > y ? y : x;
        int32_t upper_step = x > y ? sx : sy, lower_step = x > y ? sy : sx;
        float high = upper > z ? upper : z, low = lower < z ? lower : z;
        float middle = upper > z ? (lower < z ? z : lower) : upper;
        int32_t origin = corners->at[0][i];
        corners->at[1][i] = origin + (upper > z ? upper_step : sz);
        corners->at[2][i] = origin + across - (lower < z ? lower_step : sz);
        corners->at[3][i] = origin + across;
        corners->weight[0][i] = 1.0f - high + 0.0f * (x + y + z); /* a NaN must not get lost */
        corners->weight[1][i] = high - middle;
        corners->weight[2][i] = middle - low;
        corners->weight[3][i] = low;
    }
    corners->count = 4;
}

INLINE void split_corner(int32_t *restrict near_at, float *restrict near_weight,
                         int32_t *restrict far_at, float *restrict far_weight,
                         const float *restrict fraction, int32_t step) {
    EACH(i, STRIP) {
        far_at[i] = near_at[i] + step;
        far_weight[i] = near_weight[i] * fraction[i];
        near_weight[i] -= far_weight[i];
    }
}

#ifdef AVX512
/* The weighted sum of the corners of pixels `i` and `i + 4`, eight floats for each. */
INLINE __m512 sum_of_pairs(const float *nodes, const Corners *corners, int count, int i) {
    const int first = i & -16;
    const __m512i which = _mm512_add_epi32(_mm512_set1_epi32(i - first),
        _mm512_setr_epi32(0, 0, 0, 0, 0, 0, 0, 0, 4, 4, 4, 4, 4, 4, 4, 4));
    __m512 sum = _mm512_setzero_ps();
    for (int c = 0; c < count; c++) {
        const volatile int32_t *at = corners->at[c] + i; /* loads beat extracts from a vector */
        const __m512 own = _mm512_castps256_ps512(_mm256_loadu_ps(nodes + at[0]));
        const __m512 both = _mm512_insertf32x8(own, _mm256_loadu_ps(nodes + at[4]), 1);
        const __m512 weights =
            _mm512_permutexvar_ps(which, _mm512_loadu_ps(corners->weight[c] + first));
        sum = _mm512_fmadd_ps(both, weights, sum);
    }
    return sum;
}

/* As `blend` below, given `inward`. Each quarter of a vector has the four outputs of one pixel. */
INLINE void blend_pairs(const float *restrict nodes, const Corners *restrict corners, int count,
                        const float *restrict inward, Plane *restrict out, int start) {
    const __m512i quarters = _mm512_setr_epi32(0, 0, 0, 0, 4, 4, 4, 4, 8, 8, 8, 8, 12, 12, 12, 12);
    UNROLLED for (int first = 0; first < STRIP; first += 16) {
        __m512 rows[4];
        UNROLLED for (int k = 0; k < 4; k++) {
            const __m512 a = sum_of_pairs(nodes, corners, count, first + k);
            const __m512 b = sum_of_pairs(nodes, corners, count, first + k + 8);
            const __m512 near = _mm512_shuffle_f32x4(a, b, 0x88),
                         far = _mm512_shuffle_f32x4(a, b, 0xDD);
            const __m512i which = _mm512_add_epi32(quarters, _mm512_set1_epi32(k));
            const __m512 fractions = _mm512_permutexvar_ps(which, _mm512_loadu_ps(inward + first));
            rows[k] = _mm512_fmadd_ps(_mm512_sub_ps(far, near), fractions, near);
        }
        for (int half = 0; half < 2; half++) {
#define UNPACKED(k) \
    (half ? _mm512_unpackhi_ps(rows[k], rows[k + 1]) : _mm512_unpacklo_ps(rows[k], rows[k + 1]))
            _mm512_storeu_ps(out[2 * half] + start + first,
                             _mm512_shuffle_ps(UNPACKED(0), UNPACKED(2), 0x44));
            _mm512_storeu_ps(out[2 * half + 1] + start + first,
                             _mm512_shuffle_ps(UNPACKED(0), UNPACKED(2), 0xEE));
        }
    }
}
#endif

/* Four outputs of a strip, as the weighted sum of `count` corners. Given `inward` fractions, each
 * corner is a pair of neighbors along the table's innermost axis, which one load can fetch. */
INLINE void blend(const float *restrict nodes, const Corners *restrict corners, int count,
                  const float *restrict inward, Plane *restrict out, int start) {
#ifdef AVX512
    if (inward) {
        blend_pairs(nodes, corners, count, inward, out, start);
        return;
    }
#endif
    float sums[STRIP][4];
    for (int i = 0; i < STRIP; i++) {
#ifdef AVX2
        __m256 both = _mm256_setzero_ps();
        __m128 sum = _mm_setzero_ps();
        for (int c = 0; c < count; c++) {
            const float *node = nodes + corners->at[c][i], weight = corners->weight[c][i];
            if (inward) both = _mm256_fmadd_ps(_mm256_loadu_ps(node), _mm256_set1_ps(weight), both);
            else sum = _mm_fmadd_ps(_mm_loadu_ps(node), _mm_set1_ps(weight), sum);
        }
        if (inward) {
            const __m128 near = _mm256_castps256_ps128(both), far = _mm256_extractf128_ps(both, 1);
            sum = _mm_fmadd_ps(_mm_sub_ps(far, near), _mm_set1_ps(inward[i]), near);
        }
        _mm_storeu_ps(sums[i], sum);
#else
        Four near = {0}, far = {0};
        UNROLLED for (int c = 0; c < count; c++) {
            const float *node = nodes + corners->at[c][i], weight = corners->weight[c][i];
            near = plus_times(near, four_at(node), weight);
            if (inward) far = plus_times(far, four_at(node + 4), weight);
        }
        if (inward) near = plus_times(near, plus_times(far, near, -1.0f), inward[i]);
        memcpy(sums[i], &near, sizeof near);
#endif
    }
    to_planes(sums, out, start);
}

#ifdef AVX2
INLINE __m256 lerp(__m256 near, __m256 far, __m256 fraction) {
    return _mm256_fmadd_ps(_mm256_sub_ps(far, near), fraction, near);
}

/* `blend` for a trilinear table, as printers have from Lab. Its corners lie at fixed steps from
 * the first, so they need no list. */
INLINE void blend_cube(const float *restrict nodes, const int32_t *origin, const int32_t *steps,
                       Plane *restrict in, Plane *restrict out, int start) {
    const ptrdiff_t sy = steps[1], sz = steps[2];
    float sums[STRIP][4];
    for (ptrdiff_t i = 0, at = start; i < STRIP; i += 2, at += 2) {
#define NODES(k, step) _mm256_loadu_ps(nodes + origin[at + k] + (step))
#define FRACTION(axis, k) _mm256_set1_ps(in[axis][at + k])
#define EDGE(k, step) lerp(NODES(k, step), NODES(k, step + sy), FRACTION(1, k))
#define FACE(k) lerp(EDGE(k, 0), EDGE(k, sz), FRACTION(2, k))
        const __m256 a = FACE(0), b = FACE(1);
        const __m256 near = _mm256_permute2f128_ps(a, b, 0x20);
        const __m256 far = _mm256_permute2f128_ps(a, b, 0x31);
        const __m256 x = _mm256_blend_ps(FRACTION(0, 0), FRACTION(0, 1), 0xF0);
        _mm256_storeu_ps(sums[i], lerp(near, far, x));
    }
    to_planes(sums, out, start);
}
#endif

/* The numbers are one table for each group of four outputs, with the first input innermost. */
APART void clut(const Op *op, Plane *restrict in, Plane *restrict out, int n) {
    const int linear_axes = op->inputs - 3 * op->tetrahedral;
    _Alignas(64) int32_t origin[BLOCK] = {0}, cell[BLOCK];
    int32_t steps[MAX_CHANNELS], size = 4;
    for (int axis = 0; axis < op->inputs; size *= op->grid[axis++]) {
        steps[axis] = size;
        locate(in[axis], cell, op->grid[axis], n);
        EACH(i, n) origin[i] += cell[i] * size;
    }
#if defined(AVX2) && !defined(AVX512)
    if (op->inputs == 3 && !op->tetrahedral) {
        const float *nodes = op->numbers;
        for (int o = 0; o < op->outputs; o += 4, nodes += size)
            for (int start = 0; start < n; start += STRIP)
                blend_cube(nodes, origin, steps, in, out + o, start);
        return;
    }
#endif
    _Alignas(64) Corners corners;
    for (int start = 0; start < n; start += STRIP) {
        memcpy(corners.at[0], origin + start, sizeof corners.at[0]);
        if (op->tetrahedral) {
            Plane *last = in + linear_axes;
            split_tetrahedron(&corners, last[0] + start, last[1] + start, last[2] + start,
                              steps + linear_axes);
        } else {
            EACH(i, STRIP) corners.weight[0][i] = 1.0f;
            corners.count = 1;
        }
        for (int axis = 1; axis < linear_axes; axis++, corners.count *= 2)
            for (int c = 0, far = corners.count; c < corners.count; c++, far++)
                split_corner(corners.at[c], corners.weight[c], corners.at[far], corners.weight[far],
                             in[axis] + start, steps[axis]);
        const float *nodes = op->numbers, *inward = in[0] + start;
        for (int o = 0; o < op->outputs; o += 4, nodes += size) { /* a constant count unrolls */
            if (!linear_axes) blend(nodes, &corners, 4, NULL, out + o, start);
            else if (corners.count == 4) blend(nodes, &corners, 4, inward, out + o, start);
            else blend(nodes, &corners, corners.count, inward, out + o, start);
        }
    }
}
