/* The interpreter: load a block, run each op on it, store it. Included once for each code path. */
#include "block.h"
#include "curves.h"
#include "matrix.h"
#include "clut.h"
#include "pixels.h"
#include "encode.h"
#include "shortcut.h"

INLINE void interpret(const Job *job, const char *from, char *to, int n) {
    /* Tables write whole groups of four planes, hence the spare one. */
    _Alignas(64) Plane buffers[2][MAX_CHANNELS + 1];
    Plane *planes = buffers[0], *spare = buffers[1];
    const int whole = (n + STRIP - 1) & -STRIP;

    load(job, from, planes, n);
    for (int c = 0; n < whole && c < job->source.channels; c++)
        memset(planes[c] + n, 0, (size_t)(whole - n) * sizeof(float));
    for (const Op *op = job->ops; op < job->ops + job->op_count; op++) {
        switch (op->kind) {
        case MATRIX: matrix(op, planes, spare, whole); break;
        case CLUT: clut(op, planes, spare, whole); break;
        case POWER: power(op, planes[op->channel], whole); break;
        case TABLE: table(op, planes[op->channel], whole); break;
        case POLYLINE: polyline(op, planes[op->channel], whole); break;
        case PQ_DECODE: pq_decode(op, planes[op->channel], whole); break;
        case PQ_ENCODE: pq_encode(op, planes[op->channel], whole); break;
        case CLIP: clip(op, planes[op->channel], whole); break;
        }
        if (op->kind == MATRIX || op->kind == CLUT) {
            Plane *written = spare;
            spare = planes;
            planes = written;
        }
    }
    if (job->encoders[0]) {
        encode(job, planes, from, to, n, whole);
    } else {
        store(job, to, planes, n);
        if (job->alpha) copy_alpha(job, from, to, n);
    }
}

void RUN(const Job *job) {
    _Alignas(64) Columns columns;
    const int has_shortcut = take_shortcut(job, columns);
    for (ptrdiff_t first = 0; first < job->count; first += BLOCK) {
        const int n = job->count - first < BLOCK ? (int)(job->count - first) : BLOCK;
        const char *from = job->source.data + first * job->source.pixel_step;
        char *to = job->out.data + first * job->out.pixel_step;
        if (has_shortcut) shortcut(job, columns, from, to, n);
        else interpret(job, from, to, n);
    }
}
