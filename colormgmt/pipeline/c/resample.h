/* Weighted sums along one axis of a picture. Included once for each code path.
 * Each channel of each line is a lane, and lanes are summed side by side, which suits SIMD. */

enum { STRETCH = 64 }; /* places that are copied at once, so that they stay in the cache */

typedef float Lanes[LANES];

#define EACH_LANE(l) for (int l = 0; l < LANES; l++)

/* Where each lane begins, in bytes. Returns whether they are a full set of adjacent floats. */
INLINE int find_lanes(const Lines *lines, ptrdiff_t first, int count, ptrdiff_t *offsets) {
    int is_packed = count == LANES && lines->sample == F32;
    ptrdiff_t line = first / lines->channels, channel = first % lines->channels;
    for (int l = 0; l < count; l++) {
        offsets[l] = line * lines->line_step + channel * lines->channel_step;
        if (++channel == lines->channels) line++, channel = 0;
        is_packed &= offsets[l] == offsets[0] + l * (ptrdiff_t)sizeof(float);
    }
    return is_packed;
}

INLINE float value_at(const char *at, Sample sample, const float *table) {
    return sample == F32 ? *(const float *)at : table[code_at(at, sample)];
}

INLINE void copy_lane(const char *from, ptrdiff_t step, Sample sample, const float *table,
                      float *restrict to, ptrdiff_t n) {
    ptrdiff_t i = 0;
    for (; i + 4 <= n; i += 4) /* unrolled, as counting would take as long as copying */
        for (int k = 0; k < 4; k++)
            to[(i + k) * LANES] = value_at(from + (i + k) * step, sample, table);
    for (; i < n; i++) to[i * LANES] = value_at(from + i * step, sample, table);
}

/* Three lanes that are the colors of 8-bit pixels, which share their loads and cache lines. */
INLINE void copy_colors(const char *from, ptrdiff_t step, const float *const tables[3],
                        float *restrict to, ptrdiff_t n) {
    const float *red = tables[0], *green = tables[1], *blue = tables[2];
    for (ptrdiff_t i = 0; i < n; i++, from += step, to += LANES) {
        const uint8_t *codes = (const uint8_t *)from;
        to[0] = red[codes[0]], to[1] = green[codes[1]], to[2] = blue[codes[2]];
    }
}

/* Lay the lanes side by side in the scratch memory, as floats. Even adjacent floats are copied:
 * rows of a round width would all compete for the same few lines of the cache. */
APART void gather_lanes(const Resampling *job, ptrdiff_t first, int count) {
    const Lines *source = &job->source;
    const ptrdiff_t step = source->place_step;
    ptrdiff_t offsets[LANES];
    if (find_lanes(source, first, count, offsets)) {
        for (ptrdiff_t place = 0; place < source->places; place++)
            memcpy(job->scratch + place * LANES, source->data + offsets[0] + place * step,
                   sizeof(Lanes));
        return;
    }
    const float *tables[LANES] = {0};
    for (int l = 0; l < count && job->tables; l++)
        tables[l] = job->tables + (first + l) % source->channels * job->table_step;
    for (ptrdiff_t start = 0; start < source->places; start += STRETCH) {
        const ptrdiff_t n = source->places - start < STRETCH ? source->places - start : STRETCH;
        if (count < LANES) memset(job->scratch + start * LANES, 0, (size_t)n * sizeof(Lanes));
        for (int l = 0; l < count; l++) {
            const char *from = source->data + offsets[l] + start * step;
            float *to = job->scratch + start * LANES + l;
            if (source->sample == U8 && l + 2 < count && offsets[l + 1] == offsets[l] + 1 &&
                offsets[l + 2] == offsets[l] + 2)
                copy_colors(from, step, tables + l, to, n), l += 2;
            else if (source->sample == U8) copy_lane(from, step, U8, tables[l], to, n);
            else if (source->sample == U16) copy_lane(from, step, U16, tables[l], to, n);
            else copy_lane(from, step, F32, NULL, to, n);
        }
    }
}

/* Differences from the middle are summed, so that equal values give exactly that value. */
INLINE void sum_window(const float *lanes, Window window, const float *weights, int taps,
                       float *restrict out) {
    const float *middle = lanes + (ptrdiff_t)((window.low + window.high) / 2) * LANES;
    const float *values = lanes + (ptrdiff_t)window.first * LANES;
#ifdef AVX2
    __m256 sums[LANES / 8], bases[LANES / 8];
    for (int v = 0; v < LANES / 8; v++)
        sums[v] = _mm256_setzero_ps(), bases[v] = _mm256_loadu_ps(middle + 8 * v);
    for (int tap = 0; tap < taps; tap++, values += LANES) {
        const __m256 weight = _mm256_set1_ps(weights[tap]);
        for (int v = 0; v < LANES / 8; v++) {
            const __m256 below = _mm256_sub_ps(bases[v], _mm256_loadu_ps(values + 8 * v));
            sums[v] = _mm256_fmadd_ps(weight, below, sums[v]);
        }
    }
    for (int v = 0; v < LANES / 8; v++)
        _mm256_storeu_ps(out + 8 * v, _mm256_sub_ps(bases[v], sums[v]));
#else
    Lanes sums = {0};
    for (int tap = 0; tap < taps; tap++, values += LANES)
        EACH_LANE(l) sums[l] += weights[tap] * (middle[l] - values[l]);
    EACH_LANE(l) out[l] = middle[l] - sums[l];
#endif
}

/* Hold each sum between the least and the greatest of the nearest values. */
APART void limit_window(const float *lanes, Window window, float *restrict sums) {
    Lanes low, high;
    const float *values = lanes + (ptrdiff_t)window.low * LANES;
    EACH_LANE(l) low[l] = high[l] = values[l];
    for (int place = window.low; place < window.high; place++) {
        values += LANES;
        EACH_LANE(l) low[l] = at_most(low[l], values[l]), high[l] = at_least(high[l], values[l]);
    }
    EACH_LANE(l) sums[l] = at_most(at_least(sums[l], low[l]), high[l]);
}

APART void sum_stretch(const Resampling *job, ptrdiff_t start, int n, Lanes *restrict sums) {
    for (int i = 0; i < n; i++) {
        const Window window = job->windows[start + i];
        const float *weights = job->weights + (start + i) * job->taps;
        sum_window(job->scratch, window, weights, job->taps, sums[i]);
        if (job->is_limited) limit_window(job->scratch, window, sums[i]);
    }
}

INLINE void store_lane(const float *restrict from, char *to, ptrdiff_t step, int n) {
    int i = 0;
    for (; i + 4 <= n; i += 4)
        for (int k = 0; k < 4; k++) *(float *)(to + (i + k) * step) = from[(i + k) * LANES];
    for (; i < n; i++) *(float *)(to + i * step) = from[i * LANES];
}

void RESAMPLE(const Resampling *job) {
    const Lines *out = &job->out;
    const ptrdiff_t total = out->lines * out->channels, step = out->place_step;
    _Alignas(64) Lanes sums[STRETCH];
    for (ptrdiff_t first = 0; first < total; first += LANES) {
        const int count = total - first < LANES ? (int)(total - first) : LANES;
        ptrdiff_t offsets[LANES];
        const int is_packed = find_lanes(out, first, count, offsets);
        gather_lanes(job, first, count);
        for (ptrdiff_t start = 0; start < out->places; start += STRETCH) {
            const int n = out->places - start < STRETCH ? (int)(out->places - start) : STRETCH;
            char *to = out->data + start * step;
            sum_stretch(job, start, n, sums);
            if (is_packed) {
                for (int i = 0; i < n; i++)
                    memcpy(to + offsets[0] + i * step, sums[i], sizeof(Lanes));
            } else {
                for (int l = 0; l < count; l++)
                    store_lane((const float *)sums + l, to + offsets[l], step, n);
            }
        }
    }
}
