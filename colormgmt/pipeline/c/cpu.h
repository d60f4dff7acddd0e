/* Which code paths this CPU, and the system on it, can run. */

typedef enum { PORTABLE_PATH, AVX2_PATH, AVX512_PATH, PATH_COUNT } Path;

static const char *const path_names[PATH_COUNT] = {"portable", "avx2", "avx512"};

#ifdef HAVE_X86_PATHS
#if defined(_MSC_VER) && !defined(__clang__)
#include <intrin.h>
#else
#include <cpuid.h>
#endif

static int has_all(unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; }

static Path ask_the_cpu(void) {
    const unsigned fma_osxsave_avx = 1u << 12 | 1u << 27 | 1u << 28, avx2 = 1u << 5;
    const unsigned avx512_f_dq_bw_vl = 1u << 16 | 1u << 17 | 1u << 30 | 1u << 31, vbmi = 1u << 1;
    const unsigned saves_256_bits = 0x06, saves_512_bits = 0xE6;
    unsigned basic[4], extended[4], saved = 0;
#if defined(_MSC_VER) && !defined(__clang__)
    __cpuid((int *)basic, 1), __cpuidex((int *)extended, 7, 0);
    if (has_all(basic[2], fma_osxsave_avx)) saved = (unsigned)_xgetbv(0);
#else
    __cpuid(1, basic[0], basic[1], basic[2], basic[3]);
    __cpuid_count(7, 0, extended[0], extended[1], extended[2], extended[3]);
    if (has_all(basic[2], fma_osxsave_avx)) __asm__("xgetbv" : "=a"(saved) : "c"(0) : "edx");
#endif
    if (!has_all(saved, saves_256_bits) || !has_all(extended[1], avx2)) return PORTABLE_PATH;
    /* The first CPUs with AVX-512 have no byte permutes, and slow their clocks to run it. */
    const int has_avx512 = has_all(extended[1], avx512_f_dq_bw_vl) && has_all(extended[2], vbmi);
    return has_avx512 && has_all(saved, saves_512_bits) ? AVX512_PATH : AVX2_PATH;
}
#else
static Path ask_the_cpu(void) { return PORTABLE_PATH; }
#endif

/* The CPU can run every path up to this one. */
static Path best_path(void) {
    static int known = -1; /* asking is slow in a virtual machine; any thread finds the same */
    if (known < 0) known = (int)ask_the_cpu();
    return (Path)known;
}

/* PATH_COUNT if the CPU has none of this name. */
static Path path_named(const char *name) {
    for (int path = PORTABLE_PATH; path <= (int)best_path(); path++)
        if (!strcmp(name, path_names[path])) return (Path)path;
    return PATH_COUNT;
}
