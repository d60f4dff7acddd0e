/* The kernel for any CPU, vectorized as far as the compiler's baseline allows. */
#include "kernel.h"

#define RUN run_portable
#include "run.h"
