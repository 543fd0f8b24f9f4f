/* Which instruction paths can run here. A path needs the CPU to have its instructions and the
 * operating system to save its registers (Intel SDM, volume 1, chapters 14 and 15). */
#include "discgof.h"

extern const dg_kernels dg_portable, dg_neon;

#ifdef DG_X86
extern const dg_kernels dg_avx2, dg_avx512;

#ifdef _MSC_VER
#include <intrin.h>
#endif

static void cpuid(uint32_t leaf, uint32_t out[4])
{
#if defined(_MSC_VER) && !defined(__clang__)
    __cpuidex((int *)out, (int)leaf, 0);
#else
    __asm__ volatile("cpuid"
                     : "=a"(out[0]), "=b"(out[1]), "=c"(out[2]), "=d"(out[3])
                     : "a"(leaf), "c"(0));
#endif
}

static uint32_t saved_registers(void)
{
#if defined(_MSC_VER) && !defined(__clang__)
    return (uint32_t)_xgetbv(0);
#else
    uint32_t low, high;
    __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    (void)high;
    return low;
#endif
}

static int has(uint32_t bits, uint32_t wanted) { return (bits & wanted) == wanted; }

/* 0: neither path. 1: AVX2 with FMA. 2: AVX-512F as well. */
static int level(void)
{
    const uint32_t fma_osxsave_avx = 1u << 12 | 1u << 27 | 1u << 28;
    uint32_t r[4], saved;

    cpuid(0, r);
    if (r[0] < 7) return 0;
    cpuid(1, r);
    if (!has(r[2], fma_osxsave_avx)) return 0;
    saved = saved_registers();
    cpuid(7, r);
    if (!has(saved, 0x06) || !has(r[1], 1u << 5)) return 0;
    return has(saved, 0xe6) && has(r[1], 1u << 16) ? 2 : 1;
}
#endif

const dg_kernels *dg_path(int i)
{
#ifdef DG_X86
    const dg_kernels *paths[] = {&dg_portable, &dg_avx2, &dg_avx512};
    int best = level();
    return i >= 0 && i <= best ? paths[best - i] : NULL;
#elif defined(DG_ARM)
    return i == 0 ? &dg_neon : i == 1 ? &dg_portable : NULL;
#else
    return i == 0 ? &dg_portable : NULL;
#endif
}
