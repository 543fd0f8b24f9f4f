/* Every vector kernel, written once. Each file in paths/ defines the vector operations and then
 * includes this file, which compiles the kernels for it and lists them in a table. */

#ifdef _MSC_VER
#define INLINE static __forceinline
#else
#define INLINE static inline __attribute__((always_inline))
#endif

/* The work on one vector is often a chain of dependent steps, too long for the processor to overlap
 * with the next. Such a kernel takes its first steps in short loops of their own, for BATCH rows. */
#define BATCH 64

/* The lanes of the vector at t that lie before n. */
INLINE mask v_before(ptrdiff_t t, ptrdiff_t n)
{
    return v_less(v_lanes(), v_set((double)(n - t)));
}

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

/* The log-likelihood of a kernel's rows so far, and the size of the terms in it. */
typedef struct {
    vec loglik, size;
} tally;

INLINE void add_value(tally *sums, const dg_rows *out, ptrdiff_t t, vec value, vec size)
{
    sums->loglik = v_add(sums->loglik, value);
    sums->size = v_add(sums->size, size);
    if (out->value) v_store(out->value + t, value);
}

INLINE void add_tally(const tally *sums, dg_totals *totals)
{
    totals->loglik += v_sum(sums->loglik);
    totals->size += v_sum(sums->size);
}

#include "coefficients.h"
#include "special.h"

#include "dispersion.h"
#include "rising.h"

#include "count_cdf.h"

#include "binomial.h"
#include "genpoisson.h"
#include "intercepts.h"
#include "multinomial.h"
#include "negbin.h"
#include "negbin1.h"
#include "norms.h"
#include "ordered.h"
#include "poisson.h"
#include "products.h"
#include "tables.h"
#include "zeros.h"

const dg_kernels PATH = {
    .name = PATH_NAME,
    .map = map,
    .link_cdf = link_cdf,
    .link_quantile = link_quantile,
    .normal_scores = normal_scores,
    .combine = combine,
    .products = products,
    .ordered_terms = ordered_terms,
    .varying_terms = varying_terms,
    .cutpoint_terms = cutpoint_terms,
    .ordered_intervals = ordered_intervals,
    .varying_intervals = varying_intervals,
    .count_exceeded = count_exceeded,
    .tabled_scores = tabled_scores,
    .rising_table = rising_table,
    .negbin_rising_rows = negbin_rising_rows,
    .poisson = &POISSON,
    .negbin = &NEGBIN,
    .negbin1 = &NEGBIN1,
    .genpoisson = &GENPOISSON,
    .inflated_terms = inflated_terms,
    .truncated_terms = truncated_terms,
    .zero_intervals = zero_intervals,
    .binomial_terms = binomial_terms,
    .binomial_intervals = binomial_intervals,
    .draw_binomial = dg_draw_binomial,
    .softmax = softmax,
    .multinomial_terms = multinomial_terms,
    .even_nodes = even_nodes,
    .largest = largest,
    .roughness = roughness,
    .normalise = normalise,
    .poisson_mean_ends = poisson_mean_ends,
    .poisson_moments = poisson_moments,
    .trials_mean_ends = trials_mean_ends,
    .logistic_mean = logistic_mean,
    .logistic_logs = logistic_logs,
    .logistic_terms = logistic_terms,
    .find_kinks = find_kinks,
    .gather_kinks = gather_kinks,
    .scatter = scatter,
    .bin_ramps = bin_ramps,
    .sweep = sweep,
    .add_ramp = add_ramp,
    .strip = strip,
};
