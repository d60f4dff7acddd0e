/* One code path: load a block, run each op on it, store it. Included once for each code path. */
#include "block.h"
#include "curves.h"
#include "matrix.h"
#include "clut.h"
#include "pixels.h"
#include "encode.h"
#include "shortcut.h"
#include "functions.h"
#include "formula.h"

#define REAL float
#define NAMED(name) name
#define ROUNDED(n) (((n) + STRIP - 1) & -STRIP)
#include "interpreter.h"
#include "doubles.h"

/* Returns 0, having written nothing, if an input is past the job's limit. */
APART int run_floats(const Job *job, const char *from, char *to, int n) {
    /* Tables write whole groups of four planes, hence the spare one. */
    _Alignas(64) Plane buffers[2][MAX_CHANNELS + 1];
    Plane *planes = buffers[0], *spare = buffers[1];
    const int whole = (n + STRIP - 1) & -STRIP;

    if (load(job, from, planes, n)) return 0;
    pad(planes, job->source.channels, n);
    run_ops(job->ops, job->ops + job->op_count, &planes, &spare, job->source.channels, n);
    if (job->encoders[0]) {
        encode(job, planes, from, to, n, whole);
    } else {
        store(job, to, planes, n);
        if (job->alpha) copy_alpha(job, from, to, n);
    }
    return 1;
}

ptrdiff_t RUN(const Job *job) {
    _Alignas(64) Columns columns;
    const int has_shortcut = take_shortcut(job, columns);
    for (ptrdiff_t first = 0; first < job->count; first += BLOCK) {
        const int n = job->count - first < BLOCK ? (int)(job->count - first) : BLOCK;
        const char *from = job->source.data + first * job->source.pixel_step;
        char *to = job->out.data + first * job->out.pixel_step;
        if (has_shortcut) shortcut(job, columns, from, to, n);
        else if (!(job->source.sample == F64 ? run_doubles : run_floats)(job, from, to, n))
            return first;
    }
    return job->count;
}
