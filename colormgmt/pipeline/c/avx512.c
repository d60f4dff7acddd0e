/* The same kernel built for AVX-512 with byte permutes. It is called only where the CPU has them.
 */
#include "kernel.h"

#ifdef HAVE_X86_PATHS
#include <immintrin.h>
#include <math.h>
#include <string.h>

#ifdef __clang__
#pragma clang attribute push(                                                             \
    __attribute__((target("avx2,fma,f16c,avx512f,avx512bw,avx512dq,avx512vl,avx512vbmi"), \
                   min_vector_width(512))),                                               \
    apply_to = function)
#elif defined(__GNUC__) /* MSVC allows the intrinsics anywhere */
#pragma GCC target("avx2,fma,f16c,avx512f,avx512bw,avx512dq,avx512vl,avx512vbmi")
#pragma GCC target("prefer-vector-width=512")
#endif

#define AVX2 1 /* a step with no wider form takes that one */
#define AVX512 1
#define RUN run_avx512
#include "run.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
