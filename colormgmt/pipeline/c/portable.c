/* The kernel for any CPU, vectorized as far as the compiler's baseline allows. */
#include "kernel.h"

#define RUN run_portable
#define RESAMPLE resample_portable
#include "run.h"
#include "resample.h"
