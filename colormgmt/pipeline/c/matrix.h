/* The matrix op. It reads `in` and writes `out`. */

/* A row holds its weights, its offset, and the weights' sum. Three equal inputs use the
 * sum, so that rounding cannot pull them apart. */
INLINE float row_of_three(const float *row, float x, float y, float z) {
    const float mixed = x * row[0] + (y * row[1] + (z * row[2] + row[3]));
    const float level = x * row[4] + row[3];
    return ((x == y) & (x == z)) ? level : mixed;
}

APART void matrix(const Op *op, Plane *restrict in, Plane *restrict out, int n) {
    if (op->inputs == 3 && op->outputs == 3) {
        float rows[3][5];
        memcpy(rows, op->numbers, sizeof rows);
        EACH(i, n) {
            const float x = in[0][i], y = in[1][i], z = in[2][i];
            out[0][i] = row_of_three(rows[0], x, y, z);
            out[1][i] = row_of_three(rows[1], x, y, z);
            out[2][i] = row_of_three(rows[2], x, y, z);
        }
        return;
    }
    for (int o = 0; o < op->outputs; o++) {
        const float *row = (const float *)op->numbers + o * (op->inputs + 2);
        const float offset = row[op->inputs];
        if (op->inputs == 3) {
            EACH(i, n) out[o][i] = row_of_three(row, in[0][i], in[1][i], in[2][i]);
            continue;
        }
        EACH(i, n) out[o][i] = offset;
        for (int c = 0; c < op->inputs; c++) {
            const float weight = row[c];
            EACH(i, n) out[o][i] += in[c][i] * weight;
        }
    }
}
