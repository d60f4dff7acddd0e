/* Between the caller's pixels, at any strides, and planes. */

INLINE float from_half(int32_t half) {
    const int32_t size = (half & 0x7FFF) << 13;
    const float small = float_of(size + (113 << 23)) - 0x1p-14f;
    const int32_t large = size + (size >= 0x7C00 << 13 ? 224 << 23 : 112 << 23);
    return float_of((size < 0x400 << 13 ? bits_of(small) : large) |
                    (int32_t)((uint32_t)(half & 0x8000) << 16));
}

/* To the nearest, and a tie to the even one. */
INLINE uint16_t to_half(float x) {
    const uint32_t size = (uint32_t)bits_of(x) & 0x7FFFFFFF;
    const int32_t small = bits_of(fabsf(x) + 0.5f) - bits_of(0.5f);
    const int32_t normal = (int32_t)((size + 0xFFF + (size >> 13 & 1) - (112u << 23)) >> 13);
    const int32_t large = x != x ? 0x7E00 : 0x7C00;
    const int32_t half = fabsf(x) < 0x1p-14f ? small : fabsf(x) < 65536.0f ? normal : large;
    return (uint16_t)(half | (bits_of(x) >> 16 & 0x8000));
}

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

#ifdef AVX2
/* Eight adjacent pixels as a vector for each color, in fewer shuffles than the compiler finds. */
INLINE void split_rgb(const float *data, __m256 rgb[3]) {
    const __m256 a = _mm256_loadu_ps(data), b = _mm256_loadu_ps(data + 8),
                 c = _mm256_loadu_ps(data + 16);
#define BLENDED(from_b, from_c) _mm256_blend_ps(_mm256_blend_ps(a, b, from_b), c, from_c)
#define ORDERED(x, ...) _mm256_permutevar8x32_ps(x, _mm256_setr_epi32(__VA_ARGS__))
    rgb[0] = ORDERED(BLENDED(0x92, 0x24), 0, 3, 6, 1, 4, 7, 2, 5);
    rgb[1] = ORDERED(BLENDED(0x24, 0x49), 1, 4, 7, 2, 5, 0, 3, 6);
    rgb[2] = ORDERED(BLENDED(0x49, 0x92), 2, 5, 0, 3, 6, 1, 4, 7);
}

INLINE void split_rgba(const float *data, __m256 rgb[3]) {
#define PIXELS(k) _mm256_loadu2_m128(data + 4 * (k + 4), data + 4 * k)
    const __m256 a = PIXELS(0), b = PIXELS(1), c = PIXELS(2), d = PIXELS(3);
    const __m256 first = _mm256_unpacklo_ps(a, b), second = _mm256_unpacklo_ps(c, d);
    rgb[0] = _mm256_shuffle_ps(first, second, 0x44);
    rgb[1] = _mm256_shuffle_ps(first, second, 0xEE);
    rgb[2] = _mm256_shuffle_ps(_mm256_unpackhi_ps(a, b), _mm256_unpackhi_ps(c, d), 0x44);
}

/* As load_scaled, for whole eights of pixels that are each `width` adjacent floats. */
INLINE int load_packed(const float *data, Plane *planes, int n, float limit, int width) {
    const __m256 sign = _mm256_set1_ps(-0.0f);
    __m256 rgb[3], largest[3] = {sign, sign, sign};
    for (int i = 0; i < n; i += 8, data += 8 * width) {
        if (width == 3) split_rgb(data, rgb);
        else split_rgba(data, rgb);
        for (int c = 0; c < 3; c++) {
            _mm256_storeu_ps(planes[c] + i, rgb[c]);
            /* Given a NaN, the instruction keeps its second operand. */
            largest[c] = _mm256_max_ps(_mm256_andnot_ps(sign, rgb[c]), largest[c]);
        }
    }
    const __m256 all = _mm256_max_ps(_mm256_max_ps(largest[0], largest[1]), largest[2]);
    return _mm256_movemask_ps(_mm256_cmp_ps(all, _mm256_set1_ps(limit), _CMP_GT_OQ));
}
#endif

/* Returns whether any float's size is over `limit`. A NaN's is not. */
INLINE int load_scaled(const char *restrict data, Plane *restrict planes, int n, float limit,
                       Sample sample, int channels, ptrdiff_t step, ptrdiff_t across) {
    const float top = sample == U8 ? 255.0f : 65535.0f;
    int is_past = 0;
    for (int i = 0; i < n; i++)
        for (int c = 0; c < channels; c++) {
            const char *at = data + i * step + c * across;
            if (sample == F32) planes[c][i] = *(const float *)at;
            else if (sample == F16) planes[c][i] = from_half(code_at(at, sample));
            else planes[c][i] = (float)code_at(at, sample) / top;
            if (sample == F32 || sample == F16) is_past |= -(fabsf(planes[c][i]) > limit);
        }
    return is_past;
}

INLINE void load_decoded(const char *restrict data, Plane *restrict planes, int n,
                         const float *const *restrict decoders, Sample sample, int channels,
                         ptrdiff_t step, ptrdiff_t across) {
#define DECODED_AT(i) decoders[c][code_at(data + (i)*step + c * across, sample)]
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

/* Returns whether any float is past the job's limit. */
APART int load(const Job *job, const char *restrict data, Plane *restrict planes, int n) {
#define SCALED(...) is_past = load_scaled(data, planes, n, limit, __VA_ARGS__)
#define DECODED(...) load_decoded(data, planes, n, job->decoders, __VA_ARGS__)
    const Pixels *source = &job->source;
    const float limit = (float)job->limit;
#ifdef AVX2
    if (source->sample == F32 && source->channels == 3 && source->channel_step == 4 && n % 8 == 0) {
        const float *floats = (const float *)data;
        if (source->pixel_step == 12) return load_packed(floats, planes, n, limit, 3);
        /* Without alpha, the last pixel's fourth float may lie outside the buffer. */
        if (source->pixel_step == 16 && job->alpha) return load_packed(floats, planes, n, limit, 4);
    }
#endif
    int is_past = 0;
    if (source->sample == F32) FOR_LAYOUT(SCALED, source, F32);
    else if (source->sample == F16) FOR_LAYOUT(SCALED, source, F16);
    else if (job->decoders[0] && source->sample == U8) FOR_LAYOUT(DECODED, source, U8);
    else if (job->decoders[0]) FOR_LAYOUT(DECODED, source, U16);
    else if (source->sample == U8) FOR_LAYOUT(SCALED, source, U8);
    else FOR_LAYOUT(SCALED, source, U16);
    return is_past;
}

INLINE void store_scaled(char *restrict data, Plane *restrict planes, int n, Sample sample,
                         int channels, ptrdiff_t step, ptrdiff_t across) {
    const float zero = opaque(0.0f), top = opaque(sample == U8 ? 255.0f : 65535.0f);
    for (int i = 0; i < n; i++)
        for (int c = 0; c < channels; c++) {
            char *at = data + i * step + c * across;
            float x = planes[c][i];
            if (sample == F32) *(float *)at = x;
            else if (sample == F16) *(uint16_t *)at = to_half(x);
            else if (sample == U8)
                *(uint8_t *)at = (uint8_t)(int32_t)confined(x * top + 0.5f, zero, top);
            else *(uint16_t *)at = (uint16_t)(int32_t)confined(x * top + 0.5f, zero, top);
        }
}

APART void store(const Job *job, char *restrict data, Plane *restrict planes, int n) {
#define STORED(...) store_scaled(data, planes, n, __VA_ARGS__)
    const Pixels *out = &job->out;
    if (out->sample == U8) FOR_LAYOUT(STORED, out, U8);
    else if (out->sample == U16) FOR_LAYOUT(STORED, out, U16);
    else if (out->sample == F16) FOR_LAYOUT(STORED, out, F16);
    else FOR_LAYOUT(STORED, out, F32);
}
