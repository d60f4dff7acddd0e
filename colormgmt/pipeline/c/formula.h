/* The formula op: a short program of elementwise instructions, each run on a whole block. */

/* A constant is one strip, which every strip of the block reads. */
#define PASS(expression)                                                      \
    for (int start = 0; start < n; start += STRIP)                            \
        EACH(k, STRIP) {                                                      \
            const int i = start + k;                                          \
            const float a = pa[(start & -sa) + k], b = pb[(start & -sb) + k], \
                        c = pc[(start & -sc) + k];                            \
            (void)a, (void)b, (void)c;                                        \
            to[i] = expression;                                               \
        }
#define STRIPS(expression) \
    PASS(expression);      \
    break

INLINE void execute(Primitive primitive, float *restrict to, const float *restrict pa, int sa,
                    const float *restrict pb, int sb, const float *restrict pc, int sc, int n) {
    switch (primitive) {
        EXACT_PRIMITIVES(STRIPS, fabsf, copysignf, sqrtf);
    case FLOOR: STRIPS(floor_of(a));
    case RINT: STRIPS(nearest(a));
    case REMAINDER: STRIPS(remainder_of(a, b));
    case HYPOT: STRIPS(hypot_of(a, b));
#ifdef AVX512
    case RAISE:
        if (log_of_plain_powers(to, pa, sa, pb, sb, n)) {
            WIDE_PASS(to, wide_exp2(WIDE(to, STRIP, i)));
            break;
        }
        WIDE_PASS(to, wide_log2(_mm512_abs_ps(WIDE(pa, sa, i))));
        PASS(log_of_power(to[i], a, b));
        WIDE_PASS(to, wide_exp2(WIDE(to, STRIP, i)));
        STRIPS(to[i] * sign_of_power(a, b));
    case LOG2: WIDE_PASS(to, wide_log2(WIDE(pa, sa, i))); break;
    case EXP2: WIDE_PASS(to, wide_exp2(WIDE(pa, sa, i))); break;
    case LOG1P: WIDE_PASS(to, wide_log1p(WIDE(pa, sa, i))); break;
    case EXPM1: WIDE_PASS(to, wide_expm1(WIDE(pa, sa, i))); break;
#else
    case RAISE: /* the compiler makes SIMD of short loops, but not of one long one */
        PASS(full_log2(fabsf(a)));
        PASS(log_of_power(to[i], a, b));
        PASS(full_exp2(to[i]));
        STRIPS(to[i] * sign_of_power(a, b));
    case LOG2: STRIPS(full_log2(a));
    case EXP2: STRIPS(full_exp2(a));
    case LOG1P: STRIPS(log1p_of(a));
    case EXPM1: STRIPS(expm1_of(a));
#endif
    case SIN: STRIPS(wave(a, 0.0f));
    case COS: STRIPS(wave(a, 0.5f));
    default: STRIPS(arctan2_of(a, b));
    }
}

APART void formula(const Op *op, Plane *in, Plane *restrict out, int n) {
    _Alignas(64) Plane registers[MAX_REGISTERS];
#define STEP(place) ((place) < MAX_REGISTERS ? STRIP : 0)
#define AT(place)                                 \
    ((place) < op->inputs      ? in[place]        \
     : (place) < MAX_REGISTERS ? registers[place] \
                               : (const float *)op->constants + ((place)-MAX_REGISTERS) * STRIP)
#define OPERAND(place) AT(place), STEP(place)
    for (const Instruction *i = op->code; i < op->code + op->length; i++)
        execute((Primitive)i->primitive, registers[i->to], OPERAND(i->from[0]), OPERAND(i->from[1]),
                OPERAND(i->from[2]), n);
    for (int o = 0; o < op->outputs; o++) {
        const float *from = AT(op->results[o]);
        for (int start = 0; start < n; start += STRIP, from += STEP(op->results[o]))
            memcpy(out[o] + start, from, STRIP * sizeof(float));
    }
}
