/* What the Python binding hands to a code path. Every size in it has been checked. */
#ifndef COLORMGMT_KERNEL_H
#define COLORMGMT_KERNEL_H

#include <stddef.h>
#include <stdint.h>

#if (defined(__x86_64__) || defined(_M_X64)) && !defined(_M_ARM64EC)
#define HAVE_X86_PATHS 1
#endif

enum {
    MAX_CHANNELS = 15,
    MAX_CORNERS = 128, /* table nodes blended for one pixel: enough for eight inks */
    MAX_OPS = 256,
    MAX_DEPTH = 5, /* of ops within ops; each level has planes on the stack */
    MAX_REGISTERS = 64,
    MAX_INSTRUCTIONS = 4096,
    STRIP = 32,       /* ops on floats run on whole strips, so no loop has a scalar tail */
    QUICK_POWER = 22, /* numbers after a power law: see operations._quick_power */
    PARABOLAS = 64,   /* that stand in for an encoder: see parabolas.py */
    PARABOLA_TERMS = 3,
};

typedef enum { U8, U16, F16, F32, F64 } Sample;
typedef enum { MATRIX, CLUT, POWER, TABLE, POLYLINE, CLIP, FORMULA, APPEND, WHILE } Kind;

/* In the order of primitives.PRIMITIVES. */
typedef enum {
    ADD,
    SUBTRACT,
    MULTIPLY,
    DIVIDE,
    MULTIPLY_ADD,
    MINIMUM,
    MAXIMUM,
    ABSOLUTE_VALUE,
    COPYSIGN,
    LESS,
    LESS_EQUAL,
    EQUAL,
    WHERE,
    SQRT,
    FLOOR,
    RINT,
    REMAINDER,
    HYPOT,
    RAISE,
    LOG2,
    EXP2,
    LOG1P,
    EXPM1,
    SIN,
    COS,
    ARCTAN2,
    PRIMITIVE_COUNT
} Primitive;

/* The cases that read the same in either precision. A NaN in a or b spoils a minimum. */
#define EXACT_PRIMITIVES(LOOP, fabs, copysign, sqrt)  \
    case ADD: LOOP(a + b);                            \
    case SUBTRACT: LOOP(a - b);                       \
    case MULTIPLY: LOOP(a * b);                       \
    case DIVIDE: LOOP(a / b);                         \
    case MULTIPLY_ADD: LOOP(a * b + c);               \
    case MINIMUM: LOOP(((a < b) | (a != a)) ? a : b); \
    case MAXIMUM: LOOP(((a > b) | (a != a)) ? a : b); \
    case ABSOLUTE_VALUE: LOOP(fabs(a));               \
    case COPYSIGN: LOOP(copysign(a, b));              \
    case LESS: LOOP(a < b ? 1.0f : 0.0f);             \
    case LESS_EQUAL: LOOP(a <= b ? 1.0f : 0.0f);      \
    case EQUAL: LOOP(a == b ? 1.0f : 0.0f);           \
    case WHERE: LOOP(a != 0 ? b : c);                 \
    case SQRT: LOOP(sqrt(a))

/* A place is an input, a register, or MAX_REGISTERS plus the index of a constant. */
typedef struct {
    uint16_t primitive, to, from[3];
} Instruction;

/* The first numbers of a power op: the fields of transfer.PowerLaw, in order. */
#define POWER_LAW(real)                                                                         \
    struct {                                                                                    \
        real exponent, scale, shift, gain, lift, toe_end, toe_slope, toe_top, x0, y0, mirrored; \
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
    int length; /* a polyline's knots, a formula's instructions, or the ops within */
    int limit;  /* of a loop's turns */
    int mantissa_bits, octaves; /* of a polyline's index */
    void *memory;               /* our own, which holds the next two */
    void *constants;            /* a formula's, each as a strip */
    const Instruction *code;
    uint16_t results[MAX_CHANNELS];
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
    double limit; /* a path stops before a block that has a larger input */
    const float *decoders[MAX_CHANNELS];   /* by input code; all NULL if there are none */
    const uint8_t *encoders[MAX_CHANNELS]; /* by exponent and leading mantissa bits */
    const int16_t *parabolas[MAX_CHANNELS]; /* nearly the same, if the encoders are smooth */
    int mantissa_bits, octaves;
    int op_count;
    Op ops[MAX_OPS];
} Job;

/* They return how many pixels were done. */
ptrdiff_t run_portable(const Job *job);
ptrdiff_t run_avx2(const Job *job);
ptrdiff_t run_avx512(const Job *job);

enum { LANES = 32 }; /* sums that are resampled side by side */

/* A picture as lines, each of which runs through places along the axis that is resampled. */
typedef struct {
    char *data;
    Sample sample;
    ptrdiff_t lines, places, channels;
    ptrdiff_t line_step, place_step, channel_step; /* in bytes */
} Lines;

/* The places that make one result: that of its first weight, and the ends of the main lobe. */
typedef struct {
    int32_t first, low, high;
} Window;

typedef struct {
    Lines source, out;
    const float *tables;  /* by channel and code; NULL for floats */
    ptrdiff_t table_step; /* from one channel's to the next */
    Window *windows;      /* our own copy, for each place of `out` */
    const float *weights; /* `taps` for each window */
    int taps, is_limited;
    float *scratch; /* LANES for each place of `source` */
} Resampling;

void resample_portable(const Resampling *job);
void resample_avx2(const Resampling *job);

#endif
