/* The kernels for NEON, which every 64-bit ARM machine has. scalar.h documents these operations. */
#include "discgof.h"

#ifdef DG_ARM
#include <arm_neon.h>
#include <math.h>

#define PATH dg_neon
#define PATH_NAME "neon"
#define LANES 2
#define TILE 4

typedef float64x2_t vec;
typedef uint64x2_t mask;

#define v_set vdupq_n_f64
#define v_lanes() vsetq_lane_f64(1, v_set(0), 1)
#define v_load vld1q_f64
#define v_store vst1q_f64
#define v_store_int(p, x) vst1_s32(p, vmovn_s64(vcvtq_s64_f64(x)))
#define v_add vaddq_f64
#define v_sub vsubq_f64
#define v_mul vmulq_f64
#define v_div vdivq_f64
#define v_fma(a, b, c) vfmaq_f64(c, a, b)
#define v_fnma(a, b, c) vfmsq_f64(c, a, b)
#define v_sqrt vsqrtq_f64
#define v_abs vabsq_f64
#define v_ceil vrndpq_f64
#define v_less vcltq_f64
#define v_equal vceqq_f64
#define v_both vandq_u64
#define v_any(m) (vmaxvq_u32(vreinterpretq_u32_u64(m)) != 0)
#define v_select vbslq_f64
#define v_keep(m, x) vreinterpretq_f64_u64(vandq_u64(m, vreinterpretq_u64_f64(x)))
#define v_sum vaddvq_f64
#define v_power(x) vreinterpretq_f64_u64(vshlq_n_u64(vreinterpretq_u64_f64(x), 52))

/* NEON's own minimum and maximum treat a NaN in another way than the kernels rely on. */
static inline vec v_min(vec a, vec b) { return v_select(v_less(a, b), a, b); }
static inline vec v_max(vec a, vec b) { return v_select(v_less(b, a), a, b); }

static inline void v_sums(const vec *x, double *out)
{
    v_store(out, vpaddq_f64(x[0], x[1]));
    v_store(out + 2, vpaddq_f64(x[2], x[3]));
}

static inline vec v_gather(const double *table, vec at)
{
    int64x2_t i = vcvtq_s64_f64(at);
    return vcombine_f64(vld1_f64(table + vgetq_lane_s64(i, 0)),
                        vld1_f64(table + vgetq_lane_s64(i, 1)));
}

static inline vec v_split(vec x, vec *exponent)
{
    uint64x2_t bits = vreinterpretq_u64_f64(x);
    *exponent = v_sub(vcvtq_f64_u64(vshrq_n_u64(bits, 52)), v_set(1023));
    return v_select(vdupq_n_u64(0x000fffffffffffffULL), x, v_set(1));
}

static inline void v_transpose(vec *r)
{
    vec first = vzip1q_f64(r[0], r[1]);
    r[1] = vzip2q_f64(r[0], r[1]);
    r[0] = first;
}

#include "vector/kernels.h"
#endif
