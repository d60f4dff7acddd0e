/* A job's ways in and out with AVX-512: pixels, raw channels, planes, and back again. */

/* What is prepared once for a job, and the raw channels of the block in hand. */
typedef struct {
    Packing source, out;
    Bytes decoders[MAX_CHANNELS][sizeof(float)][PARTS]; /* each byte of the 256 floats */
    Raw raw[MAX_CHANNELS + 1], alpha;
} Ends;

APART void plan_ends(const Job *job, Ends *ends) {
    if (job->source.sample == F64) return;
    plan_packing(&job->source, job->alpha, 0, &ends->source);
    plan_packing(&job->out, job->alpha, 1, &ends->out);
    for (int c = 0; job->source.sample == U8 && job->decoders[0] && c < job->source.channels; c++)
        for (int i = 0; i < 256; i += 16) {
            const __m512i floats = _mm512_loadu_si512(job->decoders[c] + i);
            for (int byte = 0; byte < (int)sizeof(float); byte++) {
                const __m512i shifted = _mm512_srlv_epi32(floats, _mm512_set1_epi32(8 * byte));
                char *table = (char *)ends->decoders[c][byte];
                _mm_storeu_si128((void *)(table + i), _mm512_cvtepi32_epi8(shifted));
            }
        }
}

/* The usual way is quick enough that no job needs another. */
INLINE int run_shortcut(const Job *job, Ends *ends, const char *from, char *to, int n) {
    (void)job, (void)ends, (void)from, (void)to, (void)n;
    return 0;
}

/* Unpacking works within each quarter of a register. Taken in this order, codes come out in theirs.
 */
#define BY_QUARTERS _mm512_setr_epi32(0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15)

INLINE void decode_bytes(const Bytes tables[sizeof(float)][PARTS], const char *codes,
                         float *restrict x, int n) {
    Bytes own[sizeof(float)][PARTS];
    for (int byte = 0; byte < (int)sizeof(float); byte++)
        for (int k = 0; k < PARTS; k++) own[byte][k] = tables[byte][k];
    for (int i = 0; i < n; i += WIDTH) {
        const Bytes index = _mm512_permutexvar_epi32(BY_QUARTERS, _mm512_loadu_si512(codes + i));
        const Bytes a = pick_bytes(own[0], index), b = pick_bytes(own[1], index);
        const Bytes c = pick_bytes(own[2], index), d = pick_bytes(own[3], index);
        const Bytes low[2] = {_mm512_unpacklo_epi8(a, b), _mm512_unpackhi_epi8(a, b)};
        const Bytes high[2] = {_mm512_unpacklo_epi8(c, d), _mm512_unpackhi_epi8(c, d)};
        for (int half = 0; half < 2; half++) {
            _mm512_storeu_si512(x + i + 32 * half, _mm512_unpacklo_epi16(low[half], high[half]));
            _mm512_storeu_si512(x + i + 32 * half + 16,
                                _mm512_unpackhi_epi16(low[half], high[half]));
        }
    }
}

/* Sixteen samples as floats. */
INLINE __m512 widened(const char *raw, int i, Sample sample) {
    const void *at = raw + i * sample_size(sample);
    if (sample == F32) return _mm512_loadu_ps(at);
    if (sample == F16) return _mm512_cvtph_ps(_mm256_loadu_si256(at));
    const __m512i codes = sample == U8 ? _mm512_cvtepu8_epi32(_mm_loadu_si128(at))
                                       : _mm512_cvtepu16_epi32(_mm256_loadu_si256(at));
    return _mm512_div_ps(_mm512_cvtepi32_ps(codes), _mm512_set1_ps(sample == U8 ? 255 : 65535));
}

/* Returns whether any float's size is over `limit`. A NaN's is not. */
INLINE int widen(const char *raw, float *restrict x, int n, float limit, Sample sample) {
    __m512 largest = _mm512_setzero_ps();
    for (int i = 0; i < n; i += 16) {
        const __m512 values = widened(raw, i, sample);
        _mm512_storeu_ps(x + i, values);
        /* Given a NaN, the instruction keeps its second operand. */
        if (sample >= F16) largest = _mm512_max_ps(_mm512_abs_ps(values), largest);
    }
    return _mm512_cmp_ps_mask(largest, _mm512_set1_ps(limit), _CMP_GT_OQ) != 0;
}

INLINE void decode_words(const float *table, const char *codes, float *restrict x, int n) {
    /* A gather is no quicker than plain loads, and on some CPUs much slower. */
    for (int i = 0; i < n; i += 4) {
        uint64_t four;
        memcpy(&four, codes + 2 * i, sizeof four);
        const __m128 values = _mm_setr_ps(table[four & 0xFFFF], table[(uint32_t)four >> 16],
                                          table[four >> 32 & 0xFFFF], table[four >> 48]);
        _mm_storeu_ps(x + i, values);
    }
}

/* Returns whether any float is past the job's limit. */
APART int load_block(const Job *job, Ends *ends, const char *from, Plane *planes, int n) {
    const Sample sample = job->source.sample;
    const int channels = job->source.channels;
    const float limit = (float)job->limit;
    part(&job->source, &ends->source, channels + job->alpha, from, ends->raw, n);
    if (job->alpha) memcpy(ends->alpha, ends->raw[channels], (size_t)(n * sample_size(sample)));
    int is_past = 0;
    for (int c = 0; c < channels; c++) {
        const char *raw = ends->raw[c];
        if (sample == F32) is_past |= widen(raw, planes[c], n, limit, F32);
        else if (sample == F16) is_past |= widen(raw, planes[c], n, limit, F16);
        else if (!job->decoders[0] && sample == U8) widen(raw, planes[c], n, limit, U8);
        else if (!job->decoders[0]) widen(raw, planes[c], n, limit, U16);
        else if (sample == U8) decode_bytes(ends->decoders[c], raw, planes[c], n);
        else decode_words(job->decoders[c], raw, planes[c], n);
    }
    return is_past;
}

INLINE __m512i rounded_codes(const float *x, float top) {
    const __m512 scaled =
        _mm512_fmadd_ps(_mm512_loadu_ps(x), _mm512_set1_ps(top), _mm512_set1_ps(0.5f));
    const __m512 positive = _mm512_max_ps(scaled, _mm512_setzero_ps()); /* a NaN gives zero */
    return _mm512_cvttps_epi32(_mm512_min_ps(positive, _mm512_set1_ps(top)));
}

INLINE void narrow(const float *x, char *raw, int n, Sample sample) {
    for (int i = 0; i < n; i += 16) {
        void *at = raw + i * sample_size(sample);
        if (sample == F32) _mm512_storeu_ps(at, _mm512_loadu_ps(x + i));
        else if (sample == F16)
            _mm256_storeu_si256(at,
                                _mm512_cvtps_ph(_mm512_loadu_ps(x + i), _MM_FROUND_TO_NEAREST_INT));
        else if (sample == U16)
            _mm256_storeu_si256(at, _mm512_cvtepi32_epi16(rounded_codes(x + i, 65535)));
        else _mm_storeu_si128(at, _mm512_cvtepi32_epi8(rounded_codes(x + i, 255)));
    }
}

/* An encoder as a parabola for each 1024 slots, in 128ths of a code: see pipeline/parabolas.py. */
INLINE void encode_by_parabolas(const int16_t *numbers, Spacing spacing, const float *x,
                                char *codes, int n) {
    Bytes terms[PARABOLA_TERMS][2];
    for (int k = 0; k < PARABOLA_TERMS; k++)
        for (int half = 0; half < 2; half++)
            terms[k][half] = _mm512_loadu_si512(numbers + k * PARABOLAS + half * PARABOLAS / 2);
    const __m512 lowest = _mm512_set1_ps(float_of(spacing.lowest)), one = _mm512_set1_ps(1.0f);
    const __m512i shift = _mm512_set1_epi32(spacing.shift);
    for (int i = 0; i < n; i += 32) {
        __m512i halves[2];
        for (int half = 0; half < 2; half++) {
            const __m512 values = _mm512_loadu_ps(x + i + 16 * half);
            const __m512 inside = _mm512_min_ps(_mm512_max_ps(values, lowest), one);
            const __m512i above =
                _mm512_sub_epi32(_mm512_castps_si512(inside), _mm512_castps_si512(lowest));
            halves[half] = _mm512_srlv_epi32(above, shift);
        }
        const __m512i slots = _mm512_packus_epi32(halves[0], halves[1]);
        const __m512i which = _mm512_srli_epi16(slots, 10);
        const __m512i along = _mm512_srli_epi16(_mm512_slli_epi16(slots, 6), 1);
        __m512i sum = _mm512_permutex2var_epi16(terms[0][0], which, terms[0][1]);
        for (int k = 1; k < PARABOLA_TERMS; k++)
            sum = _mm512_adds_epi16(_mm512_mulhrs_epi16(sum, along),
                                    _mm512_permutex2var_epi16(terms[k][0], which, terms[k][1]));
        const __m512i whole = _mm512_srai_epi16(sum, 7);
        const __m512i packed =
            _mm512_permutexvar_epi32(BY_QUARTERS, _mm512_packus_epi16(whole, whole));
        _mm256_storeu_si256((void *)(codes + i), _mm512_castsi512_si256(packed));
    }
}

APART void store_block(const Job *job, Ends *ends, Plane *planes, const char *from, char *to,
                       int n) {
    if (job->encoders[0] && !job->parabolas[0]) {
        encode(job, planes, from, to, n);
        return;
    }
    const Sample sample = job->out.sample;
    const int channels = job->out.channels;
    for (int c = 0; c < channels; c++) {
        char *raw = ends->raw[c];
        if (job->parabolas[0])
            encode_by_parabolas(job->parabolas[c], spacing_of(job), planes[c], raw, n);
        else if (sample == F32) narrow(planes[c], raw, n, F32);
        else if (sample == F16) narrow(planes[c], raw, n, F16);
        else if (sample == U16) narrow(planes[c], raw, n, U16);
        else narrow(planes[c], raw, n, U8);
    }
    if (job->alpha) memcpy(ends->raw[channels], ends->alpha, (size_t)(n * sample_size(sample)));
    join(&job->out, &ends->out, channels + job->alpha, ends->raw, to, n);
}
