/* The ops that mix channels: matrices and lookup tables. They read `in` and write `out`. */

/* A row holds its weights, its offset, and the weights' sum. Three equal inputs use the sum,
 * so that rounding cannot pull them apart. */
static void matrix(const Op *op, Plane *restrict in, Plane *restrict out, int n) {
    for (int o = 0; o < op->outputs; o++) {
        const float *row = op->numbers + o * (op->inputs + 2);
        const float offset = row[op->inputs], sum = row[op->inputs + 1];
        if (op->inputs == 3) {
            const float wx = row[0], wy = row[1], wz = row[2];
            EACH(i, n) {
                float x = in[0][i], y = in[1][i], z = in[2][i];
                float mixed = x * wx + (y * wy + (z * wz + offset)), level = x * sum + offset;
                out[o][i] = (x == y) & (x == z) ? level : mixed;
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

/* Four outputs of a strip, as the weighted sum of `count` corners. */
INLINE void blend(const float *restrict nodes, const Corners *restrict corners, int count,
                  Plane *restrict out, int start) {
    float sums[STRIP][4];
    for (int i = 0; i < STRIP; i++) {
#ifdef AVX2
        __m128 even = _mm_setzero_ps(), odd = even;
        for (int c = 0; c < count; c += 2) {
            even = _mm_fmadd_ps(_mm_loadu_ps(nodes + corners->at[c][i]),
                                _mm_set1_ps(corners->weight[c][i]), even);
            odd = _mm_fmadd_ps(_mm_loadu_ps(nodes + corners->at[c + 1][i]),
                               _mm_set1_ps(corners->weight[c + 1][i]), odd);
        }
        _mm_storeu_ps(sums[i], _mm_add_ps(even, odd));
#else
        float sum[4] = {0};
        for (int c = 0; c < count; c++)
            for (int o = 0; o < 4; o++) sum[o] += nodes[corners->at[c][i] + o] * corners->weight[c][i];
        memcpy(sums[i], sum, sizeof sum);
#endif
    }
    EACH(i, STRIP) for (int o = 0; o < 4; o++) out[o][start + i] = sums[i][o];
}

static void clut(const Op *op, Plane *restrict in, Plane *restrict out, int n) {
    const int padded = (op->outputs + 3) & -4, linear_axes = op->inputs - 3 * op->tetrahedral;
    int32_t steps[MAX_CHANNELS], origin[BLOCK] = {0}, cell[BLOCK];
    for (int axis = op->inputs - 1, step = padded; axis >= 0; step *= op->grid[axis--]) {
        steps[axis] = step;
        locate(in[axis], cell, op->grid[axis], n);
        EACH(i, n) origin[i] += cell[i] * step;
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
        for (int axis = 0; axis < linear_axes; axis++, corners.count *= 2)
            for (int c = 0, far = corners.count; c < corners.count; c++, far++)
                split_corner(corners.at[c], corners.weight[c], corners.at[far], corners.weight[far],
                             in[axis] + start, steps[axis]);
        for (int o = 0; o < padded; o += 4) { /* a constant count unrolls */
            if (corners.count == 4) blend(op->numbers + o, &corners, 4, out + o, start);
            else if (corners.count == 8) blend(op->numbers + o, &corners, 8, out + o, start);
            else blend(op->numbers + o, &corners, corners.count, out + o, start);
        }
    }
}
