/* The ops that mix channels: matrices and lookup tables. They read `in` and write `out`. */

/* A row holds its weights, its offset, and the weights' sum. Three equal inputs use the sum,
 * so that rounding cannot pull them apart. */
APART void matrix(const Op *op, Plane *restrict in, Plane *restrict out, int n) {
    for (int o = 0; o < op->outputs; o++) {
        const float *row = (const float *)op->numbers + o * (op->inputs + 2);
        const float offset = row[op->inputs], sum = row[op->inputs + 1];
        if (op->inputs == 3) {
            const float wx = row[0], wy = row[1], wz = row[2];
            EACH(i, n) {
                float x = in[0][i], y = in[1][i], z = in[2][i];
                float mixed = x * wx + (y * wy + (z * wz + offset)), level = x * sum + offset;
                out[o][i] = ((x == y) & (x == z)) ? level : mixed;
            }
            continue;
        }
        EACH(i, n) out[o][i] = offset;
        for (int c = 0; c < op->inputs; c++) {
            const float weight = row[c];
            EACH(i, n) out[o][i] += in[c][i] * weight;
        }
    }
}

/* The table nodes that a strip of pixels blends: where each starts, and its weight. */
typedef struct {
    int count;
    int32_t at[MAX_CORNERS][STRIP];
    float weight[MAX_CORNERS][STRIP];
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

/* Four outputs of a strip, as the weighted sum of `count` corners. Given `inward` fractions, each
 * corner is a pair of neighbors along the table's innermost axis, which one load can fetch. */
INLINE void blend(const float *restrict nodes, const Corners *restrict corners, int count,
                  const float *restrict inward, Plane *restrict out, int start) {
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
        float both[8] = {0};
        for (int c = 0; c < count; c++)
            for (int o = 0; o < (inward ? 8 : 4); o++)
                both[o] += nodes[corners->at[c][i] + o] * corners->weight[c][i];
        for (int o = 0; o < 4; o++)
            sums[i][o] = inward ? both[o] + (both[o + 4] - both[o]) * inward[i] : both[o];
#endif
    }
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

/* The numbers are one table for each group of four outputs, with the first input innermost. */
APART void clut(const Op *op, Plane *restrict in, Plane *restrict out, int n) {
    const int linear_axes = op->inputs - 3 * op->tetrahedral;
    int32_t steps[MAX_CHANNELS], origin[BLOCK] = {0}, cell[BLOCK], size = 4;
    for (int axis = 0; axis < op->inputs; size *= op->grid[axis++]) {
        steps[axis] = size;
        locate(in[axis], cell, op->grid[axis], n);
        EACH(i, n) origin[i] += cell[i] * size;
    }
    Corners corners;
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
