/* What the Python binding hands to a code path. Every size in it has been checked. */
#ifndef COLORMGMT_KERNEL_H
#define COLORMGMT_KERNEL_H

#include <stddef.h>
#include <stdint.h>

#if defined(__x86_64__) && defined(__GNUC__)
#define HAVE_AVX2_PATH 1
#endif

enum {
    MAX_CHANNELS = 15,
    MAX_CORNERS = 128, /* table nodes blended for one pixel: enough for eight inks */
    MAX_OPS = 256,
};

typedef enum { U8, U16, F32, F64 } Sample;
typedef enum { MATRIX, CLUT, POWER, TABLE, POLYLINE, PQ_DECODE, PQ_ENCODE, CLIP } Kind;

/* The numbers of the formula ops. The first are the fields of transfer.PowerLaw, in order. */
#define POWER_LAW(real)                                                                         \
    struct {                                                                                    \
        real exponent, scale, shift, gain, lift, toe_end, toe_slope, toe_top, x0, y0, mirrored; \
    }
#define PQ_CONSTANTS(real)            \
    struct {                          \
        real m1, m2, c3, span, limit; \
    }
#define NO_TOP 1e29f /* a toe_top from here up is no limit */

typedef struct {
    Kind kind;
    const void *numbers; /* doubles if the pixels are, else floats */
    int count;           /* of numbers */
    int channel;         /* for the ops on one channel */
    int inputs, outputs;
    int tetrahedral;
    int grid[MAX_CHANNELS];
} Op;

typedef struct {
    char *data;
    Sample sample;
    int channels;                       /* without alpha */
    ptrdiff_t pixel_step, channel_step; /* in bytes */
} Pixels;

typedef struct {
    Pixels source, out;
    ptrdiff_t count;
    int alpha;
    const float *decoders[MAX_CHANNELS];   /* by input code; all NULL if there are none */
    const uint8_t *encoders[MAX_CHANNELS]; /* by exponent and leading mantissa bits */
    int mantissa_bits, octaves;
    int op_count;
    Op ops[MAX_OPS];
} Job;

void run_portable(const Job *job);
void run_avx2(const Job *job);
void run_doubles(const Job *job);

#endif
