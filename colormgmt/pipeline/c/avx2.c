/* The same kernel built for AVX2 and FMA. It is called only where the CPU has them. */
#include "kernel.h"

#ifdef HAVE_X86_PATHS
#include <immintrin.h>
#include <math.h>
#include <string.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#elif defined(__GNUC__) /* MSVC allows the intrinsics anywhere */
#pragma GCC target("avx2,fma")
#endif

#define AVX2 1
#define RUN run_avx2
#define RESAMPLE resample_avx2
#include "run.h"
#include "resample.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
