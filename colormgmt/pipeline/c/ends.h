/* A job's ways in and out without AVX-512. wide_ends.h has the same four steps with it. */

/* What is prepared once for a job. */
typedef struct {
    Columns columns;
    int has_shortcut;
} Ends;

INLINE void plan_ends(const Job *job, Ends *ends) {
    ends->has_shortcut = take_shortcut(job, ends->columns);
}

/* Returns whether there is one, and so whether the block is done. */
INLINE int run_shortcut(const Job *job, Ends *ends, const char *from, char *to, int n) {
    if (ends->has_shortcut) shortcut(job, ends->columns, from, to, n);
    return ends->has_shortcut;
}

/* Returns whether any float is past the job's limit. */
INLINE int load_block(const Job *job, Ends *ends, const char *from, Plane *planes, int n) {
    (void)ends;
    return load(job, from, planes, n);
}

INLINE void store_block(const Job *job, Ends *ends, Plane *planes, const char *from, char *to,
                        int n) {
    (void)ends;
    if (job->encoders[0]) {
        encode(job, planes, from, to, n);
    } else {
        store(job, to, planes, n);
        if (job->alpha) copy_alpha(job, from, to, n);
    }
}
