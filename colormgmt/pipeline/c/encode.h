/* The way out to 8 bits, through tables indexed by a float's exponent and leading mantissa bits. */

/* For each pixel, the places of up to four channels in their tables. */
typedef uint16_t Slots[BLOCK][4];

typedef struct {
    int shift;
    int32_t lowest; /* the bits of the smallest value that has a slot */
    float one;
} Spacing;

INLINE Spacing spacing_of(const Job *job) {
    return (Spacing){23 - job->mantissa_bits, (127 - job->octaves) << 23, opaque(1.0f)};
}

INLINE uint16_t slot_of(float x, Spacing s) {
    return (uint16_t)((bits_of(confined(x, float_of(s.lowest), s.one)) - s.lowest) >> s.shift);
}

#ifdef AVX2
INLINE __m256i slots_of(__m256 x, Spacing s) {
    const __m256i lowest = _mm256_set1_epi32(s.lowest);
    x = _mm256_min_ps(_mm256_max_ps(x, _mm256_castsi256_ps(lowest)), _mm256_set1_ps(s.one));
    return _mm256_srlv_epi32(_mm256_sub_epi32(_mm256_castps_si256(x), lowest),
                             _mm256_set1_epi32(s.shift));
}

/* An instruction names the byte that it sets by a constant, hence the macros. */
#define PUT(k, c, slot)                                        \
    (v = step == 3 ? _mm_insert_epi8(v, t##c[slot], 3 * k + c) \
                   : _mm_insert_epi8(v, t##c[slot], 4 * k + c))
#define PUT_PIXEL(k)                                                                  \
    memcpy(&w, slots[i + k], sizeof w);                                               \
    PUT(k, 0, w & 0xFFFF), PUT(k, 1, (uint32_t)w >> 16), PUT(k, 2, w >> 32 & 0xFFFF); \
    if (channels == 4) PUT(k, 3, w >> 48)

/* Look up whole fours of adjacent pixels, collecting the bytes in a register. Any byte that is
 * not a color comes from `others`. Returns how many pixels were done. */
INLINE int look_up_packed(Slots slots, const uint8_t *const *tables, const char *others, char *to,
                          int n, int channels, int step) {
    const uint8_t *t0 = tables[0], *t1 = tables[1], *t2 = tables[2], *t3 = tables[channels - 1];
    int i = 0;
    for (; i + 4 <= n; i += 4, to += 4 * step) {
        __m128i v = _mm_setzero_si128();
        uint64_t w;
        if (others) v = _mm_loadu_si128((const __m128i *)(others + 4 * i));
        PUT_PIXEL(0);
        PUT_PIXEL(1);
        PUT_PIXEL(2);
        PUT_PIXEL(3);
        if (step == 4) {
            _mm_storeu_si128((__m128i *)to, v);
        } else {
            const int32_t last = _mm_extract_epi32(v, 2);
            _mm_storel_epi64((__m128i *)to, v);
            memcpy(to + 8, &last, sizeof last);
        }
    }
    return i;
}

/* The slots of eight values from each of two planes, side by side. */
INLINE __m256i paired_slots(const float *x, const float *y, Spacing s) {
    const __m256i high = _mm256_slli_epi32(slots_of(_mm256_loadu_ps(y), s), 16);
    return _mm256_or_si256(slots_of(_mm256_loadu_ps(x), s), high);
}
#endif

/* Write the codes of the channels from `first` on, and any alpha. */
APART void look_up(const Job *job, Slots slots, int first, const char *from, char *to, int n) {
    const uint8_t *const *tables = job->encoders + first;
    const ptrdiff_t step = job->out.pixel_step, across = job->out.channel_step;
    const int channels = job->out.channels - first < 4 ? job->out.channels - first : 4;
    int done = 0;
#ifdef AVX2
    const Pixels *source = &job->source;
    const int from_four =
        source->channels == 3 && source->pixel_step == 4 && source->channel_step == 1;
    if (across == 1 && channels == job->out.channels) {
        if (job->alpha && channels == 3 && step == 4 && from_four)
            done = look_up_packed(slots, tables, from, to, n, 3, 4);
        else if (!job->alpha && channels == 3 && step == 3)
            done = look_up_packed(slots, tables, NULL, to, n, 3, 3);
        else if (!job->alpha && channels == 4 && step == 4)
            done = look_up_packed(slots, tables, NULL, to, n, 4, 4);
    }
#endif
    from += done * job->source.pixel_step;
    to += done * step;
    /* Plain lookups beat the compiler's imitation of gathers, which `volatile` rules out. */
    volatile uint8_t *at = (uint8_t *)to + first * across;
    if (channels == 3) {
        const uint8_t *t0 = tables[0], *t1 = tables[1], *t2 = tables[2];
        for (int i = done; i < n; i++, at += step) {
            const uint8_t a = t0[slots[i][0]], b = t1[slots[i][1]], c = t2[slots[i][2]];
            at[0] = a, at[across] = b, at[2 * across] = c;
        }
    } else {
        for (int i = done; i < n; i++, at += step)
            for (int c = 0; c < channels; c++) at[c * across] = tables[c][slots[i][c]];
    }
    if (job->alpha && first == 0) copy_alpha(job, from, to, n - done);
}

APART void encode(const Job *job, Plane *restrict planes, const char *from, char *to, int n) {
    const int whole = (n + STRIP - 1) & -STRIP;
    const Spacing spacing = spacing_of(job);
    Slots slots;
    for (int first = 0; first < job->out.channels; first += 4) {
        /* A channel that is not there repeats the first. */
        const int last = job->out.channels - 1;
        const float *a = planes[first], *b = planes[first + 1 > last ? first : first + 1];
        const float *c = planes[first + 2 > last ? first : first + 2];
        const float *d = planes[first + 3 > last ? first : first + 3];
#ifdef AVX2
        for (int i = 0; i < whole; i += 8) {
            const __m256i ab = paired_slots(a + i, b + i, spacing);
            const __m256i cd = paired_slots(c + i, d + i, spacing);
            const __m256i low = _mm256_unpacklo_epi32(ab, cd), high = _mm256_unpackhi_epi32(ab, cd);
            _mm256_storeu2_m128i((__m128i *)slots[i + 4], (__m128i *)slots[i], low);
            _mm256_storeu2_m128i((__m128i *)slots[i + 6], (__m128i *)slots[i + 2], high);
        }
#else
        EACH(i, whole) {
            slots[i][0] = slot_of(a[i], spacing), slots[i][1] = slot_of(b[i], spacing);
            slots[i][2] = slot_of(c[i], spacing), slots[i][3] = slot_of(d[i], spacing);
        }
#endif
        look_up(job, slots, first, from, to, n);
    }
}
