/* The vector operations for SSE2. scalar.h documents them. */
#include <emmintrin.h>

#define LANES 2
#define TILE 2

typedef __m128d vec;
typedef __m128d mask;

#define v_set _mm_set1_pd
#define v_lanes() _mm_setr_pd(0, 1)
#define v_load _mm_loadu_pd
#define v_store _mm_storeu_pd
#define v_store_int(p, x) _mm_storel_epi64((__m128i *)(p), _mm_cvttpd_epi32(x))
#define v_add _mm_add_pd
#define v_sub _mm_sub_pd
#define v_mul _mm_mul_pd
#define v_div _mm_div_pd
#define v_fma(a, b, c) v_add(v_mul(a, b), c)
#define v_fnma(a, b, c) v_sub(c, v_mul(a, b))
#define v_sqrt _mm_sqrt_pd
#define v_abs(x) _mm_andnot_pd(v_set(-0.0), x)
#define v_min _mm_min_pd
#define v_max _mm_max_pd
#define v_less _mm_cmplt_pd
#define v_equal _mm_cmpeq_pd
#define v_both _mm_and_pd
#define v_any _mm_movemask_pd
#define v_keep _mm_and_pd
#define v_power(x) _mm_castsi128_pd(_mm_slli_epi64(_mm_castpd_si128(x), 52))

static inline vec v_select(mask m, vec a, vec b)
{
    return _mm_or_pd(_mm_and_pd(m, a), _mm_andnot_pd(m, b));
}

/* For |x| below 2^51, where adding 1.5 * 2^52 rounds to a whole number. */
static inline vec v_ceil(vec x)
{
    vec shift = v_set(6755399441055744.0), nearest = v_sub(v_add(x, shift), shift);
    return v_add(nearest, v_keep(v_less(nearest, x), v_set(1)));
}

static inline double v_sum(vec x) { return _mm_cvtsd_f64(_mm_add_sd(x, _mm_unpackhi_pd(x, x))); }

static inline void v_transpose(vec *r)
{
    vec first = _mm_unpacklo_pd(r[0], r[1]);
    r[1] = _mm_unpackhi_pd(r[0], r[1]);
    r[0] = first;
}

static inline void v_sums(const vec *x, double *out)
{
    for (int i = 0; i < 4; i += 2)
        v_store(out + i, v_add(_mm_unpacklo_pd(x[i], x[i + 1]), _mm_unpackhi_pd(x[i], x[i + 1])));
}

static inline vec v_gather(const double *table, vec at)
{
    return _mm_setr_pd(table[_mm_cvttsd_si32(at)], table[_mm_cvttsd_si32(_mm_unpackhi_pd(at, at))]);
}

static inline vec v_split(vec x, vec *exponent)
{
    const vec two52 = v_set(4503599627370496.0);
    const vec fraction = _mm_castsi128_pd(_mm_set1_epi64x(0x000fffffffffffffLL));
    vec field = _mm_castsi128_pd(_mm_srli_epi64(_mm_castpd_si128(x), 52));
    *exponent = v_sub(_mm_or_pd(field, two52), v_add(two52, v_set(1023)));
    return _mm_or_pd(_mm_and_pd(x, fraction), v_set(1));
}
