/* The kernels for AVX2 with FMA. scalar.h documents these operations. */
#include "discgof.h"

#ifdef DG_X86
#include <immintrin.h>
#include <math.h>

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#elif defined(__GNUC__)
#pragma GCC target("avx2,fma")
#endif

#define PATH dg_avx2
#define PATH_NAME "avx2"
#define LANES 4
#define TILE 2

typedef __m256d vec;
typedef __m256d mask;

#define v_set _mm256_set1_pd
#define v_lanes() _mm256_setr_pd(0, 1, 2, 3)
#define v_load _mm256_loadu_pd
#define v_store _mm256_storeu_pd
#define v_store_int(p, x) _mm_storeu_si128((__m128i *)(p), _mm256_cvttpd_epi32(x))
#define v_add _mm256_add_pd
#define v_sub _mm256_sub_pd
#define v_mul _mm256_mul_pd
#define v_div _mm256_div_pd
#define v_fma _mm256_fmadd_pd
#define v_fnma _mm256_fnmadd_pd
#define v_sqrt _mm256_sqrt_pd
#define v_abs(x) _mm256_andnot_pd(v_set(-0.0), x)
#define v_ceil _mm256_ceil_pd
#define v_min _mm256_min_pd
#define v_max _mm256_max_pd
#define v_less(a, b) _mm256_cmp_pd(a, b, _CMP_LT_OQ)
#define v_equal(a, b) _mm256_cmp_pd(a, b, _CMP_EQ_OQ)
#define v_both _mm256_and_pd
#define v_any _mm256_movemask_pd
#define v_select(m, a, b) _mm256_blendv_pd(b, a, m)
#define v_keep _mm256_and_pd
#define v_power(x) _mm256_castsi256_pd(_mm256_slli_epi64(_mm256_castpd_si256(x), 52))

static inline double v_sum(vec x)
{
    __m128d half = _mm_add_pd(_mm256_castpd256_pd128(x), _mm256_extractf128_pd(x, 1));
    return _mm_cvtsd_f64(_mm_add_sd(half, _mm_unpackhi_pd(half, half)));
}

static inline void v_sums(const vec *x, double *out)
{
    vec a = _mm256_hadd_pd(x[0], x[1]), b = _mm256_hadd_pd(x[2], x[3]);
    v_store(out, v_add(_mm256_permute2f128_pd(a, b, 0x20), _mm256_permute2f128_pd(a, b, 0x31)));
}

/* Four loads beat the gather instruction. */
static inline vec v_gather(const double *table, vec at)
{
    int32_t i[LANES];
    v_store_int(i, at);
    return _mm256_set_pd(table[i[3]], table[i[2]], table[i[1]], table[i[0]]);
}

static inline vec v_split(vec x, vec *exponent)
{
    const vec two52 = v_set(4503599627370496.0);
    const vec fraction = _mm256_castsi256_pd(_mm256_set1_epi64x(0x000fffffffffffffLL));
    vec field = _mm256_castsi256_pd(_mm256_srli_epi64(_mm256_castpd_si256(x), 52));
    *exponent = v_sub(_mm256_or_pd(field, two52), v_add(two52, v_set(1023)));
    return _mm256_or_pd(_mm256_and_pd(x, fraction), v_set(1));
}

static inline void v_transpose(vec *r)
{
    vec even0 = _mm256_unpacklo_pd(r[0], r[1]), odd0 = _mm256_unpackhi_pd(r[0], r[1]);
    vec even1 = _mm256_unpacklo_pd(r[2], r[3]), odd1 = _mm256_unpackhi_pd(r[2], r[3]);
    r[0] = _mm256_permute2f128_pd(even0, even1, 0x20);
    r[1] = _mm256_permute2f128_pd(odd0, odd1, 0x20);
    r[2] = _mm256_permute2f128_pd(even0, even1, 0x31);
    r[3] = _mm256_permute2f128_pd(odd0, odd1, 0x31);
}

#include "vector/kernels.h"

#if defined(__clang__)
#pragma clang attribute pop
#endif
#endif
