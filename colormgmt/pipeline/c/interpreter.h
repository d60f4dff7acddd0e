/* Run ops on a block of planes. It is included once for floats and once for doubles, after
 * REAL, NAMED, ROUNDED and the ops themselves have been defined. */

#define PLANE NAMED(Plane)

/* Returns the channels that there then are, in `*planes`, which it may swap with `*spare`. */
static int NAMED(run_ops)(const Op *op, const Op *end, PLANE **planes, PLANE **spare, int channels,
                          int n);

static void NAMED(pad)(PLANE *planes, int channels, int n) {
    const int whole = ROUNDED(n);
    for (int c = 0; n < whole && c < channels; c++)
        memset(planes[c] + n, 0, (size_t)(whole - n) * sizeof(REAL));
}

/* Run the ops within on a copy of the first channels, and put their results after the last. */
APART int NAMED(append)(const Op *op, PLANE *planes, int channels, int n) {
    _Alignas(64) PLANE buffers[2][MAX_CHANNELS + 1];
    PLANE *own = buffers[0], *spare = buffers[1];
    const size_t size = (size_t)ROUNDED(n) * sizeof(REAL);
    for (int c = 0; c < op->inputs; c++) memcpy(own[c], planes[c], size);
    const int added = NAMED(run_ops)(op + 1, op + 1 + op->length, &own, &spare, op->inputs, n);
    for (int c = 0; c < added; c++) memcpy(planes[channels + c], own[c], size);
    return channels + added;
}

/* Gather the pixels whose last channel is over zero, run the ops within, and so again. */
APART void NAMED(repeat)(const Op *op, PLANE *planes, int channels, int n) {
    _Alignas(64) PLANE buffers[2][MAX_CHANNELS + 1];
    PLANE *own = buffers[0], *spare = buffers[1];
    int home[BLOCK + 1], kept[BLOCK + 1], count = 0;
    for (int i = 0; i < n; i++) home[count] = i, count += planes[channels - 1][i] > 0;
    for (int c = 0; c < channels; c++)
        for (int i = 0; i < count; i++) own[c][i] = planes[c][home[i]];
    for (int turn = 1; count; turn++) {
        NAMED(pad)(own, channels, count);
        NAMED(run_ops)(op + 1, op + 1 + op->length, &own, &spare, channels, count);
        int left = 0;
        for (int i = 0; i < count; i++) {
            if (turn < op->limit && own[channels - 1][i] > 0)
                kept[left] = i, home[left++] = home[i];
            else
                for (int c = 0; c < channels; c++) planes[c][home[i]] = own[c][i];
        }
        for (int c = 0; left < count && c < channels; c++)
            for (int i = 0; i < left; i++) own[c][i] = own[c][kept[i]];
        count = left;
    }
}

static int NAMED(run_ops)(const Op *op, const Op *end, PLANE **planes, PLANE **spare, int channels,
                          int n) {
    const int whole = ROUNDED(n);
    for (; op < end; op++) {
        PLANE *in = *planes, *out = *spare;
        REAL *x = in[op->channel];
        switch (op->kind) {
        case MATRIX: NAMED(matrix)(op, in, out, whole); break;
        case CLUT: NAMED(clut)(op, in, out, whole); break;
        case FORMULA: NAMED(formula)(op, in + op->channel, out, whole); break;
        case POWER: NAMED(power)(op, x, whole); continue;
        case TABLE: NAMED(table)(op, x, whole); continue;
        case POLYLINE: NAMED(polyline)(op, x, whole); continue;
        case CLIP: NAMED(clip)(op, x, whole); continue;
        case APPEND: channels = NAMED(append)(op, in, channels, n), op += op->length; continue;
        case WHILE: NAMED(repeat)(op, in, channels, n), op += op->length; continue;
        }
        if (op->inputs < channels) memcpy(x, out[0], (size_t)whole * sizeof(REAL)); /* a curve */
        else *planes = out, *spare = in, channels = op->outputs;
    }
    return channels;
}

#undef PLANE
#undef REAL
#undef NAMED
#undef ROUNDED
