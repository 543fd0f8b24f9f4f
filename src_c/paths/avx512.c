/* The kernels for AVX-512F. scalar.h documents these operations. */
#include "discgof.h"

#ifdef DG_X86
#include <immintrin.h>
#include <math.h>

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx512f,fma"))), apply_to = function)
#elif defined(__GNUC__)
#pragma GCC target("avx512f,fma")
#endif

#define PATH dg_avx512
#define PATH_NAME "avx512"
#define LANES 8
#define TILE 4

typedef __m512d vec;
typedef __mmask8 mask;

#define v_set _mm512_set1_pd
#define v_lanes() _mm512_set_pd(7, 6, 5, 4, 3, 2, 1, 0)
#define v_load _mm512_loadu_pd
#define v_store _mm512_storeu_pd
#define v_store_int(p, x) _mm256_storeu_si256((__m256i *)(p), _mm512_cvttpd_epi32(x))
#define v_add _mm512_add_pd
#define v_sub _mm512_sub_pd
#define v_mul _mm512_mul_pd
#define v_div _mm512_div_pd
#define v_fma _mm512_fmadd_pd
#define v_fnma _mm512_fnmadd_pd
#define v_sqrt _mm512_sqrt_pd
#define v_abs _mm512_abs_pd
#define v_ceil(x) _mm512_roundscale_pd(x, _MM_FROUND_TO_POS_INF)
#define v_min _mm512_min_pd
#define v_max _mm512_max_pd
#define v_less(a, b) _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ)
#define v_equal(a, b) _mm512_cmp_pd_mask(a, b, _CMP_EQ_OQ)
#define v_both(a, b) ((mask)((a) & (b)))
#define v_any(m) ((m) != 0)
#define v_select(m, a, b) _mm512_mask_blend_pd(m, b, a)
#define v_keep _mm512_maskz_mov_pd
#define v_sum _mm512_reduce_add_pd
#define v_power(x) _mm512_castsi512_pd(_mm512_slli_epi64(_mm512_castpd_si512(x), 52))

static inline void v_sums(const vec *x, double *out)
{
    vec a = v_add(_mm512_unpacklo_pd(x[0], x[1]), _mm512_unpackhi_pd(x[0], x[1]));
    vec b = v_add(_mm512_unpacklo_pd(x[2], x[3]), _mm512_unpackhi_pd(x[2], x[3]));
    vec c = v_add(_mm512_shuffle_f64x2(a, b, 0x88), _mm512_shuffle_f64x2(a, b, 0xdd));
    c = v_add(_mm512_shuffle_f64x2(c, c, 0x88), _mm512_shuffle_f64x2(c, c, 0xdd));
    _mm256_storeu_pd(out, _mm512_castpd512_pd256(c));
}

/* A gather instruction is slow, and the entries wanted are nearly always among the first 16. */
static inline vec v_gather(const double *table, vec at)
{
    __m512i low_bits = _mm512_castpd_si512(v_add(at, v_set(4503599627370496.0)));
    if (v_any(v_less(v_set(15), at))) return _mm512_i32gather_pd(_mm512_cvttpd_epi32(at), table, 8);
    return _mm512_permutex2var_pd(v_load(table), low_bits, v_load(table + 8));
}

static inline vec v_split(vec x, vec *exponent)
{
    *exponent = _mm512_getexp_pd(x);
    return _mm512_getmant_pd(x, _MM_MANT_NORM_1_2, _MM_MANT_SIGN_zero);
}

static inline void v_transpose(vec *r)
{
    vec a[8], b[8];
    for (int i = 0; i < 8; i += 2) {
        a[i] = _mm512_unpacklo_pd(r[i], r[i + 1]);
        a[i + 1] = _mm512_unpackhi_pd(r[i], r[i + 1]);
    }
    for (int i = 0; i < 8; i += 4)
        for (int j = i; j < i + 2; j++) {
            b[j] = _mm512_shuffle_f64x2(a[j], a[j + 2], 0x88);
            b[j + 2] = _mm512_shuffle_f64x2(a[j], a[j + 2], 0xdd);
        }
    for (int i = 0; i < 4; i++) {
        r[i] = _mm512_shuffle_f64x2(b[i], b[i + 4], 0x88);
        r[i + 4] = _mm512_shuffle_f64x2(b[i], b[i + 4], 0xdd);
    }
}

#include "vector/kernels.h"

#if defined(__clang__)
#pragma clang attribute pop
#endif
#endif
