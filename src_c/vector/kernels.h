/* Every vector kernel, written once. Each file in paths/ defines the vector operations and then
 * includes this file, which compiles the kernels for it and lists them in a table. */

#ifdef _MSC_VER
#define INLINE static __forceinline
#else
#define INLINE static inline __attribute__((always_inline))
#endif

/* The lanes of the vector at t that lie before n. */
INLINE mask v_before(ptrdiff_t t, ptrdiff_t n)
{
    return v_less(v_lanes(), v_set((double)(n - t)));
}

INLINE vec v_keep(mask m, vec x) { return v_select(m, x, v_set(0)); }
INLINE vec v_negate(vec x) { return v_sub(v_set(0), x); }
INLINE vec v_clamp(vec x, double low, double high)
{
    return v_min(v_set(high), v_max(v_set(low), x));
}

INLINE double v_largest(vec x)
{
    double lanes[LANES], best;
    v_store(lanes, x);
    best = lanes[0];
    for (int i = 1; i < LANES; i++) best = lanes[i] > best ? lanes[i] : best;
    return best;
}

#include "coefficients.h"
#include "special.h"

#include "counts.h"
#include "norms.h"
#include "ordered.h"
#include "products.h"

const dg_kernels PATH = {
    .name = PATH_NAME,
    .map = map,
    .link_cdf = link_cdf,
    .link_quantile = link_quantile,
    .normal_scores = normal_scores,
    .combine = combine,
    .products = products,
    .ordered_terms = ordered_terms,
    .cutpoint_terms = cutpoint_terms,
    .ordered_intervals = ordered_intervals,
    .poisson_terms = poisson_terms,
    .rising_table = rising_table,
    .negbin_terms = negbin_terms,
    .count_intervals = count_intervals,
    .count_invert = count_invert,
    .find_kinks = find_kinks,
    .scatter = scatter,
    .sweep = sweep,
    .add_ramp = add_ramp,
    .strip = strip,
};
