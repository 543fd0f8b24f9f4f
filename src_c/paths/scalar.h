/* The vector operations in plain C, one value at a time. This file also documents what every path
 * supplies to kernels.h. */
#include <string.h>

#define LANES 1
#define TILE 2 /* `products` keeps 4 x TILE sums in registers */

typedef double vec;
typedef int mask;

static inline vec v_set(double x) { return x; }
static inline vec v_lanes(void) { return 0.0; } /* 0, 1, 2, ... */
static inline vec v_load(const double *p) { return *p; }
static inline void v_store(double *p, vec x) { *p = x; }
static inline void v_store_int(int32_t *p, vec x) { *p = (int32_t)x; }
/* The table has room for at least 16 entries. */
static inline vec v_gather(const double *table, vec at) { return table[(int32_t)at]; }
static inline vec v_add(vec a, vec b) { return a + b; }
static inline vec v_sub(vec a, vec b) { return a - b; }
static inline vec v_mul(vec a, vec b) { return a * b; }
static inline vec v_div(vec a, vec b) { return a / b; }
#ifdef FP_FAST_FMA
static inline vec v_fma(vec a, vec b, vec c) { return fma(a, b, c); }
#else
static inline vec v_fma(vec a, vec b, vec c) { return a * b + c; }
#endif
static inline vec v_fnma(vec a, vec b, vec c) { return v_fma(-a, b, c); }
static inline vec v_sqrt(vec x) { return sqrt(x); }
static inline vec v_abs(vec x) { return fabs(x); }
static inline vec v_ceil(vec x) { return ceil(x); }
/* Like the x86 instructions, these return b when either argument is NaN. */
static inline vec v_min(vec a, vec b) { return a < b ? a : b; }
static inline vec v_max(vec a, vec b) { return a > b ? a : b; }
static inline mask v_less(vec a, vec b) { return a < b; }
static inline mask v_equal(vec a, vec b) { return a == b; }
static inline mask v_both(mask a, mask b) { return a & b; }
static inline int v_any(mask m) { return m; }
static inline vec v_select(mask m, vec a, vec b) { return m ? a : b; }
static inline vec v_keep(mask m, vec x) { return m ? x : 0; }
static inline double v_sum(vec x) { return x; }
/* The sums of four vectors. */
static inline void v_sums(const vec *x, double *out) { memcpy(out, x, 4 * sizeof *x); }
static inline void v_transpose(vec *block) { (void)block; } /* LANES vectors, in place */

/* 2^k, from a double whose low bits hold k + 1023. */
static inline vec v_power(vec biased)
{
    uint64_t bits;
    memcpy(&bits, &biased, sizeof bits);
    bits <<= 52;
    memcpy(&biased, &bits, sizeof bits);
    return biased;
}

/* A positive normal x as mantissa * 2^exponent, with the mantissa in [1, 2). */
static inline vec v_split(vec x, vec *exponent)
{
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    *exponent = (double)((int)(bits >> 52) - 1023);
    bits = (bits & 0x000fffffffffffffULL) | 0x3ff0000000000000ULL;
    memcpy(&x, &bits, sizeof bits);
    return x;
}
