/* Between the caller's pixels, at any strides, and planes. */

INLINE int sample_size(Sample sample) { return sample == U8 ? 1 : sample == U16 ? 2 : 4; }

/* Runs BODY(sample, channels, pixel step, channel step) with constants for the common layouts,
 * which lets the compiler unroll it and use shuffles. */
#define FOR_LAYOUT(BODY, pixels, sample)                                                          \
    do {                                                                                          \
        const int size = sample_size(sample), channels = (pixels)->channels;                      \
        const ptrdiff_t step = (pixels)->pixel_step, across = (pixels)->channel_step;             \
        if (across == size && channels == 3 && step == 3 * size) BODY(sample, 3, 3 * size, size); \
        else if (across == size && channels == 3 && step == 4 * size)                             \
            BODY(sample, 3, 4 * size, size);                                                      \
        else if (across == size && channels == 4 && step == 4 * size)                             \
            BODY(sample, 4, 4 * size, size);                                                      \
        else if (channels == 3) BODY(sample, 3, step, across);                                    \
        else BODY(sample, channels, step, across);                                                \
    } while (0)

INLINE int code_at(const char *at, Sample sample) {
    return sample == U8 ? *(const uint8_t *)at : *(const uint16_t *)at;
}

INLINE void load_scaled(const char *restrict data, Plane *restrict planes, int n, Sample sample,
                        int channels, ptrdiff_t step, ptrdiff_t across) {
    const float top = sample == U8 ? 255.0f : 65535.0f;
    for (int i = 0; i < n; i++)
        for (int c = 0; c < channels; c++) {
            const char *at = data + i * step + c * across;
            planes[c][i] = sample == F32 ? *(const float *)at : (float)code_at(at, sample) / top;
        }
}

INLINE void load_decoded(const char *restrict data, Plane *restrict planes, int n,
                         const float *const *restrict decoders, Sample sample, int channels,
                         ptrdiff_t step, ptrdiff_t across) {
#define DECODED_AT(i) decoders[c][code_at(data + (i) * step + c * across, sample)]
    ptrdiff_t i = 0;
#ifdef AVX2
    for (; i + 4 <= n; i += 4)
        for (int c = 0; c < channels; c++)
            _mm_storeu_ps(planes[c] + i, _mm_setr_ps(DECODED_AT(i), DECODED_AT(i + 1),
                                                     DECODED_AT(i + 2), DECODED_AT(i + 3)));
#endif
    /* Plain lookups beat the compiler's imitation of gathers, which `volatile` rules out. */
    for (; i < n; i++)
        for (int c = 0; c < channels; c++) *(volatile float *)&planes[c][i] = DECODED_AT(i);
}

APART void load(const Job *job, const char *restrict data, Plane *restrict planes, int n) {
#define SCALED(...) load_scaled(data, planes, n, __VA_ARGS__)
#define DECODED(...) load_decoded(data, planes, n, job->decoders, __VA_ARGS__)
    const Pixels *source = &job->source;
    if (source->sample == F32) FOR_LAYOUT(SCALED, source, F32);
    else if (job->decoders[0] && source->sample == U8) FOR_LAYOUT(DECODED, source, U8);
    else if (job->decoders[0]) FOR_LAYOUT(DECODED, source, U16);
    else if (source->sample == U8) FOR_LAYOUT(SCALED, source, U8);
    else FOR_LAYOUT(SCALED, source, U16);
}

INLINE void store_scaled(char *restrict data, Plane *restrict planes, int n, Sample sample,
                         int channels, ptrdiff_t step, ptrdiff_t across) {
    const float zero = opaque(0.0f), top = opaque(sample == U8 ? 255.0f : 65535.0f);
    for (int i = 0; i < n; i++)
        for (int c = 0; c < channels; c++) {
            char *at = data + i * step + c * across;
            float x = planes[c][i];
            if (sample == F32) *(float *)at = x;
            else if (sample == U8)
                *(uint8_t *)at = (uint8_t)(int32_t)confined(x * top + 0.5f, zero, top);
            else *(uint16_t *)at = (uint16_t)(int32_t)confined(x * top + 0.5f, zero, top);
        }
}

APART void store(const Job *job, char *restrict data, Plane *restrict planes, int n) {
#define ROUNDED(...) store_scaled(data, planes, n, __VA_ARGS__)
    const Pixels *out = &job->out;
    if (out->sample == U8) FOR_LAYOUT(ROUNDED, out, U8);
    else if (out->sample == U16) FOR_LAYOUT(ROUNDED, out, U16);
    else FOR_LAYOUT(ROUNDED, out, F32);
}

APART void copy_alpha(const Job *job, const char *from, char *to, int n) {
    const ptrdiff_t from_step = job->source.pixel_step, to_step = job->out.pixel_step;
    from += job->source.channels * job->source.channel_step;
    to += job->out.channels * job->out.channel_step;
#define COPY(type) \
    for (int i = 0; i < n; i++) *(type *)(to + i * to_step) = *(const type *)(from + i * from_step)
    if (job->out.sample == U8) COPY(uint8_t);
    else if (job->out.sample == U16) COPY(uint16_t);
    else COPY(uint32_t);
}
