/* One code path: load a block, run each op on it, store it. Included once for each code path. */
#include "block.h"
#include "curves.h"
#include "matrix.h"
#include "clut.h"
#include "encode.h"
#include "functions.h"
#ifdef AVX512
#include "permutes.h"
#include "wide_ends.h"
#include "wide_functions.h"
#else
#include "pixels.h"
#include "shortcut.h"
#include "ends.h"
#endif
#include "formula.h"

#define REAL float
#define NAMED(name) name
#define ROUNDED(n) (((n) + STRIP - 1) & -STRIP)
#include "interpreter.h"
#include "doubles.h"

/* Returns 0, having written nothing, if an input is past the job's limit. */
APART int run_floats(const Job *job, Ends *ends, const char *from, char *to, int n) {
    /* Tables write whole groups of four planes, hence the spare one. */
    _Alignas(64) Plane buffers[2][MAX_CHANNELS + 1];
    Plane *planes = buffers[0], *spare = buffers[1];

    if (load_block(job, ends, from, planes, n)) return 0;
    pad(planes, job->source.channels, n);
    run_ops(job->ops, job->ops + job->op_count, &planes, &spare, job->source.channels, n);
    store_block(job, ends, planes, from, to, n);
    return 1;
}

ptrdiff_t RUN(const Job *job) {
    _Alignas(64) Ends ends;
    plan_ends(job, &ends);
    for (ptrdiff_t first = 0; first < job->count; first += BLOCK) {
        const int n = job->count - first < BLOCK ? (int)(job->count - first) : BLOCK;
        const char *from = job->source.data + first * job->source.pixel_step;
        char *to = job->out.data + first * job->out.pixel_step;
        if (run_shortcut(job, &ends, from, to, n)) continue;
        const int is_done = job->source.sample == F64 ? run_doubles(job, from, to, n)
                                                      : run_floats(job, &ends, from, to, n);
        if (!is_done) return first;
    }
    return job->count;
}
