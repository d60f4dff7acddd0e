/* The commonest job: three 8-bit channels, one matrix, three 8-bit channels. With the input tables
 * multiplied by the matrix's columns beforehand, a pixel is two vector additions. */

typedef float Columns[3][256][4];

/* Fill `columns` if the job is of that kind, and if rounding keeps equal inputs equal. */
APART int take_shortcut(const Job *job, Columns columns) {
    const Op *op = job->ops;
    if (job->source.sample != U8 || !job->decoders[0] || !job->encoders[0] || job->op_count != 1 ||
        op->kind != MATRIX || op->inputs != 3 || op->outputs != 3)
        return 0;
    const Spacing spacing = spacing_of(job);
    int agrees = 1;
    for (int code = 0; code < 256; code++) {
        const float x = job->decoders[0][code], y = job->decoders[1][code],
                    z = job->decoders[2][code];
        for (int o = 0; o < 3; o++) {
            const float *row = (const float *)op->numbers + 5 * o;
            columns[0][code][o] = x * row[0] + row[3];
            columns[1][code][o] = y * row[1];
            columns[2][code][o] = z * row[2];
            columns[o][code][3] = 0.0f;
            /* Read back, so that the sum is rounded just as a pixel's will be. */
            volatile Columns *stored = (volatile Columns *)columns;
            const float sum = (*stored)[0][code][o] + (*stored)[1][code][o] + (*stored)[2][code][o];
            const uint8_t *table = job->encoders[o];
            if (x == y && x == z)
                agrees &=
                    table[slot_of(sum, spacing)] == table[slot_of(x * row[4] + row[3], spacing)];
        }
    }
    return agrees;
}

INLINE void mix(Columns columns, const uint8_t *at, ptrdiff_t step, ptrdiff_t across,
                Spacing spacing, Slots slots, int n) {
    int i = 0;
#ifdef AVX2
#define COLUMN(c, k) _mm_loadu_ps(columns[c][at[(k)*step + (c)*across]])
#define SUM(k) _mm_add_ps(_mm_add_ps(COLUMN(0, k), COLUMN(1, k)), COLUMN(2, k))
    for (; i + 4 <= n; i += 4, at += 4 * step) {
        const __m256i even = slots_of(_mm256_set_m128(SUM(2), SUM(0)), spacing);
        const __m256i odd = slots_of(_mm256_set_m128(SUM(3), SUM(1)), spacing);
        _mm256_storeu_si256((__m256i *)slots[i], _mm256_packus_epi32(even, odd));
    }
#endif
    for (; i < n; i++, at += step) {
        const float *x = columns[0][at[0]], *y = columns[1][at[across]],
                    *z = columns[2][at[2 * across]];
        for (int o = 0; o < 4; o++) slots[i][o] = slot_of(x[o] + y[o] + z[o], spacing);
    }
}

APART void shortcut(const Job *job, Columns columns, const char *from, char *to, int n) {
    const ptrdiff_t step = job->source.pixel_step, across = job->source.channel_step;
    const uint8_t *at = (const uint8_t *)from;
    Slots slots;
    if (across == 1 && step == 3) mix(columns, at, 3, 1, spacing_of(job), slots, n);
    else if (across == 1 && step == 4) mix(columns, at, 4, 1, spacing_of(job), slots, n);
    else mix(columns, at, step, across, spacing_of(job), slots, n);
    look_up(job, slots, 0, from, to, n);
}
