/* The cdf of a count and its inverse, for any family. A family's file supplies the parts in which
 * it differs, as functions that the compiler then inlines. */

/* A vector of rows: the terms before k are in `sum`, and all the terms add up to `total`. */
typedef struct {
    vec mu, alpha, counts, k, zero, term, sum, total;
} series;

/* A vector of rows in search of a quantile: k terms have left `rest` of u. */
typedef struct {
    vec mu, alpha, rest, k;
    mask small;
} search;

/* log P(0), and P(j + 1) / P(j) = (base + slope j) / (j + 1). */
typedef struct {
    vec log_zero, base, slope;
} recurrence;

typedef recurrence (*recurrence_of)(vec mu, vec alpha);

/* Sets P(Y < k) and P(k) for a k that is too large to sum up to. */
typedef void (*large_count_of)(const dg_law *law, double k, double *below, double *pmf);

/* Given inverse = 1 / (j + 1). */
INLINE vec next_ratio(const recurrence *r, vec j, vec inverse)
{
    return v_mul(v_fma(r->slope, j, r->base), inverse);
}

/* log(P(k; mu e^s) / P(k; mu)) from grown = e^s - 1, where m = mu / (1 + alpha mu). */
INLINE vec log_pmf_ratio(double k, double m, double alpha, vec s, vec grown)
{
    vec drop = alpha < 1e-200
                   ? v_mul(v_set(m), grown)
                   : v_mul(v_set(k + 1 / alpha), v_log1p(v_mul(v_set(alpha * m), grown)));
    return v_sub(v_mul(v_set(k), s), drop);
}

/* P(Y < k) for large k and 1 / alpha, in a time that depends on neither. The derivative of
 * P(Y < k) in log mu is -k P(k), so the smaller tail is the integral of a log-concave, nearly
 * normal function of s = log(mu' / mu), from 0 outwards to where it has fallen by e^-36. */
static double count_below(double k, double mu, double alpha, double pmf)
{
    double q = 1 / (1 + alpha * mu), m = mu * q, side = mu < k ? -1 : 1;
    double slope = fabs(k - mu) * q, curvature = m * q * (1 + alpha * k);
    double end = side * 72 / (slope + sqrt(slope * slope + 72 * curvature));
    vec s = v_set(end), grown = v_expm1(s), sum = v_set(0);
    double fall = v_largest(log_pmf_ratio(k, m, alpha, s, grown));
    double moved = mu * (1 + v_largest(grown)), tail;

    /* One Newton step from the normal guess. By concavity it cannot stop short. */
    end -= (fall + 36) * (1 + alpha * moved) / (k - moved);
    for (int i = 0; i < 24; i += LANES) {
        s = v_mul(v_set(end), v_load(LEGENDRE_NODES + i));
        sum = v_fma(v_load(LEGENDRE_WEIGHTS + i),
                    v_exp(log_pmf_ratio(k, m, alpha, s, v_expm1(s))), sum);
    }
    tail = k * pmf * fabs(end) * v_sum(sum);
    return side > 0 ? tail : 1 - tail;
}

/* For the negative binomial with variance mu + alpha mu^2, and so for the Poisson. */
static void large_count(const dg_law *law, double k, double *below, double *pmf)
{
    double mu = law->mu, alpha = law->alpha;

    *pmf = mu > 0 ? exp(dg_count_log_pmf(k, mu, alpha)) : 0;
    *below = *pmf == 0         ? (double)(mu < k)
             : alpha < 1. / 40 ? count_below(k, mu, alpha, *pmf)
                               : dg_negbin_below(k, mu, alpha, *pmf);
}

/* Sums run over TILE vectors side by side, since each step waits for the one before it and the
 * number of steps is hard to predict. Past the end, vector i is the first one again. */
INLINE ptrdiff_t abreast(ptrdiff_t t, int i, ptrdiff_t n)
{
    return t + i * LANES < n ? t + i * LANES : t;
}

/* The tile of rows at t, with nothing summed yet. */
INLINE void begin_series(const dg_dispersion *dispersion, int positive, const double *index,
                         const double *y, ptrdiff_t t, ptrdiff_t n, series s[TILE])
{
    for (int i = 0; i < TILE; i++) {
        ptrdiff_t at = abreast(t, i, n);
        mask live = v_before(at, n);
        s[i].mu = v_exp(v_clamp(v_keep(live, v_load(index + at)), positive ? -600 : -800, 300));
        s[i].alpha = alpha_at(dispersion, at, live);
        s[i].counts = v_keep(live, v_load(y + at));
        s[i].k = v_select(v_less(v_set(DG_SERIES), s[i].counts), v_set(0), s[i].counts);
        s[i].sum = s[i].term = s[i].zero = v_set(0);
        s[i].total = v_set(1);
    }
}

/* The same series, with the counts that are too large to sum filled in. */
static series with_large_counts(large_count_of large_count, int positive, series s)
{
    mask large = v_less(v_set(DG_SERIES), s.counts);
    double means[LANES], alphas[LANES], values[LANES], below[LANES] = {0}, pmf[LANES] = {0};

    v_store(means, s.mu);
    v_store(alphas, s.alpha);
    v_store(values, s.counts);
    for (int i = 0; i < LANES; i++)
        if (values[i] > DG_SERIES) {
            dg_law law = {.mu = means[i], .alpha = alphas[i]};
            large_count(&law, values[i], below + i, pmf + i);
        }
    s.sum = v_select(large, v_sub(v_load(below), positive ? s.zero : v_set(0)), s.sum);
    s.term = v_select(large, v_load(pmf), s.term);
    return s;
}

/* Stores the intervals of a summed series. Unless it is `partial`, its total is 1. */
INLINE void end_series(large_count_of large, int positive, int partial, series s, double *lower,
                       double *upper)
{
    if (v_any(v_less(v_set(DG_SERIES), s.counts))) s = with_large_counts(large, positive, s);
    if (partial) {
        s.sum = v_div(s.sum, s.total);
        s.term = v_div(s.term, s.total);
    }
    s.sum = v_clamp(s.sum, 0, 1);
    v_store(lower, s.sum);
    v_store(upper, v_min(v_set(1), v_add(s.sum, s.term)));
}

/* The vectors of the batch at `first`, in whole tiles. */
INLINE int batch_vectors(ptrdiff_t first, ptrdiff_t n)
{
    ptrdiff_t rows = n - first < BATCH ? n - first : BATCH;
    return (int)((rows + TILE * LANES - 1) / (TILE * LANES)) * TILE;
}

/* Sums a tile of series from their terms at 0. */
INLINE void sum_series(int positive, const recurrence r[TILE], series s[TILE])
{
    vec most = v_set(0), j = v_set(0), term[TILE], sum[TILE];

    for (int i = 0; i < TILE; i++) {
        most = v_max(most, s[i].k);
        term[i] = s[i].zero;
        sum[i] = v_set(0);
    }
    for (int step = 0, steps = (int)v_largest(most); step < steps; step++) {
        vec next = v_add(j, v_set(1)), inverse = v_set(1.0 / (step + 1));
        for (int i = 0; i < TILE; i++) {
            mask more = v_less(j, s[i].k);
            if (step > 0 || !positive) sum[i] = v_add(sum[i], v_keep(more, term[i]));
            term[i] = v_mul(term[i], v_select(more, next_ratio(r + i, j, inverse), v_set(1)));
        }
        j = next;
    }
    for (int i = 0; i < TILE; i++) s[i].term = term[i], s[i].sum = sum[i];
}

/* The `intervals` of a family whose terms follow a recurrence. */
INLINE void recurrent_intervals(recurrence_of recurrence_at, large_count_of large,
                                const dg_dispersion *dispersion, int positive, const double *index,
                                const double *y, ptrdiff_t n, double *lower, double *upper)
{
    for (ptrdiff_t first = 0; first < n; first += BATCH) {
        series s[BATCH / LANES];
        recurrence r[BATCH / LANES];
        const int count = batch_vectors(first, n);

        for (int i = 0; i < count; i += TILE)
            begin_series(dispersion, positive, index, y, first + i * LANES, n, s + i);
        for (int i = 0; i < count; i++) r[i] = recurrence_at(s[i].mu, s[i].alpha);
        for (int i = 0; i < count; i++) s[i].zero = v_exp(r[i].log_zero);
        for (int i = 0; i < count; i += TILE) sum_series(positive, r + i, s + i);
        for (int i = 0; i < count && first + i * LANES < n; i++) {
            ptrdiff_t t = first + i * LANES;
            if (positive) {
                s[i].term = v_keep(v_less(v_set(0), s[i].k), s[i].term);
                s[i].total = v_negate(v_expm1(r[i].log_zero));
            }
            end_series(large, positive, positive, s[i], lower + t, upper + t);
        }
    }
}

/* The mean below which a quantile is near enough to search for. */
typedef vec (*search_limit_of)(vec alpha);

INLINE search begin_search(search_limit_of limit, const dg_dispersion *dispersion,
                           const double *index, const double *u, ptrdiff_t t, ptrdiff_t n)
{
    mask live = v_before(t, n);
    search s;

    s.alpha = alpha_at(dispersion, t, live);
    s.mu = v_exp(v_load(index + t));
    s.small = v_both(live, v_less(s.mu, limit(s.alpha)));
    s.mu = v_keep(s.small, s.mu);
    s.rest = v_keep(s.small, v_load(u + t));
    s.k = v_set(0);
    return s;
}

/* A search looks for its end only every so many steps, which spares it mispredicted branches. */
#define STRIDE 4

/* Runs a tile of searches from their terms at 0. */
INLINE void run_search(const recurrence r[TILE], const vec zero[TILE], search s[TILE])
{
    vec j = v_set(0), most, term[TILE], rest[TILE], k[TILE];
    double steps = 0;

    for (int i = 0; i < TILE; i++) term[i] = zero[i], rest[i] = s[i].rest, k[i] = v_set(0);
    do {
        for (int step = 0; step < STRIDE; step++, j = v_add(j, v_set(1))) {
            vec inverse = v_set(1 / ++steps);
            for (int i = 0; i < TILE; i++) {
                rest[i] = v_sub(rest[i], term[i]);
                k[i] = v_add(k[i], v_keep(v_less(v_set(0), rest[i]), v_set(1)));
                term[i] = v_mul(term[i], next_ratio(r + i, j, inverse));
            }
        }
        most = v_set(0);
        for (int i = 0; i < TILE; i++) {
            /* The test on the term ends the search for a u that the sum never reaches. */
            rest[i] = v_keep(v_less(v_set(1e-20), term[i]), rest[i]);
            most = v_max(rest[i], most);
        }
    } while (v_any(v_less(v_set(0), most)));
    for (int i = 0; i < TILE; i++) s[i].k = k[i];
}

/* The `invert` of a family whose terms follow a recurrence. */
INLINE void invert_recurrent(recurrence_of recurrence_at, search_limit_of limit,
                             const dg_dispersion *dispersion, const double *index, const double *u,
                             ptrdiff_t n, double *y)
{
    for (ptrdiff_t first = 0; first < n; first += BATCH) {
        search s[BATCH / LANES];
        recurrence r[BATCH / LANES];
        vec zero[BATCH / LANES];
        const int count = batch_vectors(first, n);

        for (int i = 0; i < count; i++)
            s[i] = begin_search(limit, dispersion, index, u, abreast(first, i, n), n);
        for (int i = 0; i < count; i++) r[i] = recurrence_at(s[i].mu, s[i].alpha);
        for (int i = 0; i < count; i++) zero[i] = v_exp(r[i].log_zero);
        for (int i = 0; i < count; i += TILE) run_search(r + i, zero + i, s + i);
        for (int i = 0; i < count && first + i * LANES < n; i++)
            v_store(y + first + i * LANES, v_select(s[i].small, s[i].k, v_set(-1)));
    }
}

/* log(1 + z) / z, given inverse = 1 / (1 + z). */
INLINE vec log1p_ratio(vec z, vec inverse)
{
    const vec tiny = v_set(1e-100);
    return v_select(v_less(z, tiny), v_set(1), v_div(log1p_with(z, inverse), v_max(tiny, z)));
}
