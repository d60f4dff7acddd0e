/* AVX-512's byte permutes look up any of 256 bytes in four registers. That one step parts pixels
 * into channels, joins them again, and decodes 8 bits through a whole table. */

typedef __m512i Bytes;
enum { WIDTH = sizeof(Bytes), PARTS = 4 };

/* One channel of a block, with its samples as they are stored. */
typedef char Raw[BLOCK * sizeof(float)];

INLINE Bytes pick_bytes(const Bytes table[PARTS], Bytes index) {
    const Bytes low = _mm512_permutex2var_epi8(table[0], index, table[1]);
    const Bytes high = _mm512_permutex2var_epi8(table[2], index, table[3]);
    return _mm512_mask_blend_epi8(_mm512_movepi8_mask(index), low, high);
}

/* Ask now for memory that a later block will need, or the CPU would wait for it then. The address
 * may lie outside the buffer, which a prefetch allows. */
INLINE void fetch_ahead(const char *at) {
    _mm_prefetch((const char *)((uintptr_t)at + 4096), _MM_HINT_T1);
}

/* Adjacent pixels of up to four adjacent samples. A group of them fills `parts` registers, and as
 * many when each register has one channel. Any other layout has no parts. */
typedef struct {
    Bytes index[PARTS];
    __mmask64 used[PARTS]; /* a pixel may have a spare sample, which is not ours to touch */
    int parts;
} Packing;

APART void plan_packing(const Pixels *pixels, int alpha, int is_joining, Packing *packing) {
    const int size = sample_size(pixels->sample), channels = pixels->channels + alpha;
    const ptrdiff_t step = pixels->pixel_step;
    memset(packing, 0, sizeof *packing);
    if (pixels->channel_step != size || step < channels * size || step > PARTS * size) return;
    packing->parts = (int)step / size;
    uint8_t *index = (uint8_t *)packing->index;
    for (int pixel = 0, packed = 0; pixel < WIDTH / size; pixel++)
        for (int c = 0; c < packing->parts; c++)
            for (int byte = 0; byte < size; byte++, packed++) {
                const int parted = c * WIDTH + pixel * size + byte;
                index[is_joining ? packed : parted] = (uint8_t)(is_joining ? parted : packed);
                packing->used[packed / WIDTH] |= (__mmask64)(c < channels) << packed % WIDTH;
            }
}

/* The bytes to touch of a group's register `k`, when only so many of all bytes are left. */
INLINE __mmask64 used_of(const Packing *packing, int k, int left) {
    const int count = left - k * WIDTH;
    if (count >= WIDTH) return packing->used[k];
    return count > 0 ? packing->used[k] & (((__mmask64)1 << count) - 1) : 0;
}

/* In these two, `bytes` is that of one channel. */
INLINE void part_groups(const Packing *packing, int parts, const char *from, Raw *to, int bytes) {
    const Packing own = *packing; /* in registers */
    for (int done = 0; done < bytes; done += WIDTH) {
        Bytes group[PARTS];
        for (int k = 0; k < PARTS; k++) group[k] = _mm512_setzero_si512();
        for (int k = 0; k < parts; k++) {
            const char *at = (const char *)((uintptr_t)from + done * parts + k * WIDTH);
            group[k] = _mm512_maskz_loadu_epi8(used_of(&own, k, (bytes - done) * parts), at);
            fetch_ahead(at);
        }
        for (int c = 0; c < parts; c++)
            _mm512_storeu_si512(to[c] + done, pick_bytes(group, own.index[c]));
    }
}

INLINE void join_groups(const Packing *packing, int parts, Raw *from, char *to, int bytes) {
    const Packing own = *packing;
    for (int done = 0; done < bytes; done += WIDTH) {
        Bytes channels[PARTS];
        for (int c = 0; c < PARTS; c++)
            channels[c] = c < parts ? _mm512_loadu_si512(from[c] + done) : _mm512_setzero_si512();
        for (int k = 0; k < parts; k++) {
            char *at = (char *)((uintptr_t)to + done * parts + k * WIDTH);
            const Bytes joined = pick_bytes(channels, own.index[k]);
            _mm512_mask_storeu_epi8(at, used_of(&own, k, (bytes - done) * parts), joined);
            fetch_ahead(at);
        }
    }
}

/* Copy `n` samples, each of a constant `size`, between any two strides. */
INLINE void copy_samples(char *to, ptrdiff_t to_step, const char *from, ptrdiff_t from_step, int n,
                         int size) {
    if (to_step == size && from_step == size) memcpy(to, from, (size_t)(n * size));
    else
        for (int i = 0; i < n; i++) memcpy(to + i * to_step, from + i * from_step, (size_t)size);
}

/* These run a function with constants for the common cases, which lets the compiler unroll it. */
#define FOR_PARTS(function, packing, ...)                              \
    if ((packing)->parts == 3) function(packing, 3, __VA_ARGS__);      \
    else if ((packing)->parts == 4) function(packing, 4, __VA_ARGS__); \
    else function(packing, (packing)->parts, __VA_ARGS__)
#define FOR_SIZES(function, size, ...)            \
    if (size == 1) function(__VA_ARGS__, 1);      \
    else if (size == 2) function(__VA_ARGS__, 2); \
    else function(__VA_ARGS__, 4)

/* From pixels in any layout to so many raw channels. Each is followed by zeros, up to a strip. */
APART void part(const Pixels *pixels, const Packing *packing, int channels, const char *from,
                Raw *raw, int n) {
    const int size = sample_size(pixels->sample);
    for (int c = 0; n % STRIP && c < channels; c++)
        memset(raw[c] + n * size, 0, (size_t)((STRIP - n % STRIP) * size));
    if (packing->parts) {
        FOR_PARTS(part_groups, packing, from, raw, n * size);
        return;
    }
    for (int c = 0; c < channels; c++) {
        const char *first = from + c * pixels->channel_step;
        FOR_SIZES(copy_samples, size, raw[c], size, first, pixels->pixel_step, n);
    }
}

APART void join(const Pixels *pixels, const Packing *packing, int channels, Raw *raw, char *to,
                int n) {
    const int size = sample_size(pixels->sample);
    if (packing->parts) {
        FOR_PARTS(join_groups, packing, raw, to, n * size);
        return;
    }
    for (int c = 0; c < channels; c++) {
        char *first = to + c * pixels->channel_step;
        FOR_SIZES(copy_samples, size, first, pixels->pixel_step, raw[c], size, n);
    }
}
