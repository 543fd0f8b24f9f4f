/* The cdfs of the count families, and their inverses. */

/* log P(0), and P(j + 1) / P(j) = (base + slope j) / (j + 1). Not for the generalized Poisson. */
typedef struct {
    vec log_zero, base, slope;
} recurrence;

INLINE recurrence count_recurrence(int kind, double alpha, vec mu)
{
    recurrence r = {v_negate(mu), mu, v_set(0)};
    if (alpha < 1e-200) return r;
    if (kind == DG_NEGBIN1) {
        r.log_zero = v_mul(mu, v_set(-log1p(alpha) / alpha));
        r.base = v_mul(mu, v_set(1 / (1 + alpha)));
        r.slope = v_set(alpha / (1 + alpha));
    } else {
        vec z = v_mul(v_set(alpha), mu), q = v_div(v_set(1), v_add(v_set(1), z));
        r.log_zero = v_mul(log1p_with(z, q), v_set(-1 / alpha));
        r.base = v_mul(mu, q);
        r.slope = v_mul(z, q);
    }
    return r;
}

INLINE vec next_ratio(const recurrence *r, double j)
{
    return v_mul(v_fma(r->slope, v_set(j), r->base), v_set(1 / (j + 1)));
}

/* The generalized Poisson's term at j >= 1, given theta = mu / (1 + alpha) and log(j!). */
INLINE vec genpoisson_term(double alpha, vec theta, double j, double log_factorial)
{
    vec rate = v_add(theta, v_set(j * alpha / (1 + alpha)));
    vec power = v_mul(v_set(j - 1), v_log(v_max(v_set(1e-300), rate)));
    return v_mul(theta, v_exp(v_sub(power, v_add(rate, v_set(log_factorial)))));
}

/* Where its support ends, its terms add up to 1 only roughly. Past this mean they do to rounding. */
#define GENPOISSON_EXACT 64.0

/* The sum of its terms from 1 on. */
static vec genpoisson_positive(double alpha, vec mu)
{
    vec theta = v_mul(mu, v_set(1 / (1 + alpha))), whole = v_negate(v_expm1(v_negate(theta)));
    mask small = v_less(mu, v_set(GENPOISSON_EXACT));
    vec sum = v_set(0), term;
    double j = 0, log_factorial = 0, top = v_largest(v_keep(small, mu));

    if (alpha >= 0) return whole;
    do {
        log_factorial += log(++j);
        term = v_keep(small, genpoisson_term(alpha, theta, j, log_factorial));
        sum = v_add(sum, term);
    } while (j <= top || v_any(v_less(v_mul(sum, v_set(1e-17)), term)));
    return v_select(small, sum, whole);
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

/* Sets P(Y < k) and P(k) for a large k. */
static void large_count(int kind, double k, double mu, double alpha, double *below, double *pmf)
{
    dg_law law = {kind, mu, alpha, 0, 0};

    *pmf = mu > 0 ? exp(dg_log_pmf(&law, k)) : 0;
    if (kind == DG_NEGBIN1) alpha /= mu;
    *below = *pmf == 0               ? (double)(mu < k)
             : kind == DG_GENPOISSON ? dg_sum_below(&law, k)
             : alpha < 1. / 40       ? count_below(k, mu, alpha, *pmf)
                                     : dg_negbin_below(k, mu, alpha, *pmf);
}

/* A vector of rows: the terms before k are in `sum`, and all the terms add up to `total`. */
typedef struct {
    vec mu, counts, k, zero, term, sum, total;
} series;

/* Sums run over TILE vectors side by side, since each step waits for the one before it and the
 * number of steps is hard to predict. Past the end, vector i is the first one again. */
INLINE ptrdiff_t abreast(ptrdiff_t t, int i, ptrdiff_t n)
{
    return t + i * LANES < n ? t + i * LANES : t;
}

static series genpoisson_series(double alpha, int positive, series s)
{
    vec theta = v_mul(s.mu, v_set(1 / (1 + alpha)));
    double log_factorial = 0, top = v_largest(s.k);

    s.zero = v_exp(v_negate(theta));
    s.term = positive ? v_set(0) : s.zero;
    s.total = v_add(s.term, genpoisson_positive(alpha, s.mu));
    for (double j = 0; j < top; j++) {
        mask more = v_less(v_set(j), s.k);
        log_factorial += log(j + 1);
        s.sum = v_add(s.sum, v_keep(more, s.term));
        s.term = v_select(more, genpoisson_term(alpha, theta, j + 1, log_factorial), s.term);
    }
    return s;
}

INLINE void recurrent_series(int kind, double alpha, int positive, series s[TILE])
{
    recurrence r[TILE];
    vec most = v_set(0);
    double top;

    for (int i = 0; i < TILE; i++) {
        r[i] = count_recurrence(kind, alpha, s[i].mu);
        s[i].term = s[i].zero = v_exp(r[i].log_zero);
        most = v_max(most, s[i].k);
    }
    top = v_largest(most);
    for (double j = 0; j < top; j++)
        for (int i = 0; i < TILE; i++) {
            mask more = v_less(v_set(j), s[i].k);
            if (j > 0 || !positive) s[i].sum = v_select(more, v_add(s[i].sum, s[i].term), s[i].sum);
            s[i].term = v_select(more, v_mul(s[i].term, next_ratio(r + i, j)), s[i].term);
        }
    for (int i = 0; i < TILE && positive; i++) {
        s[i].term = v_keep(v_less(v_set(0), s[i].k), s[i].term);
        s[i].total = v_negate(v_expm1(r[i].log_zero));
    }
}

/* The same series, with the counts that are too large to sum filled in. */
static series with_large_counts(int kind, double alpha, int positive, series s)
{
    mask large = v_less(v_set(DG_SERIES), s.counts);
    double means[LANES], values[LANES], below[LANES] = {0}, pmf[LANES] = {0};

    v_store(means, s.mu);
    v_store(values, s.counts);
    for (int i = 0; i < LANES; i++)
        if (values[i] > DG_SERIES) large_count(kind, values[i], means[i], alpha, below + i, pmf + i);
    s.sum = v_select(large, v_sub(v_load(below), positive ? s.zero : v_set(0)), s.sum);
    s.term = v_select(large, v_load(pmf), s.term);
    return s;
}

/* [P(Y < y), P(Y <= y)] for each row; if `positive`, given Y > 0. lower may be y itself. */
static void count_intervals(int kind, double alpha, int positive, const double *index,
                            const double *y, ptrdiff_t n, double *lower, double *upper)
{
    for (ptrdiff_t t = 0; t < n; t += TILE * LANES) {
        series s[TILE];

        for (int i = 0; i < TILE; i++) {
            ptrdiff_t at = abreast(t, i, n);
            mask live = v_before(at, n);
            s[i].mu = v_exp(v_clamp(v_keep(live, v_load(index + at)), positive ? -600 : -800, 300));
            s[i].counts = v_keep(live, v_load(y + at));
            s[i].k = v_select(v_less(v_set(DG_SERIES), s[i].counts), v_set(0), s[i].counts);
            s[i].sum = s[i].term = s[i].zero = v_set(0);
            s[i].total = v_set(1);
        }
        if (kind != DG_GENPOISSON) recurrent_series(kind, alpha, positive, s);
        for (int i = 0; i < TILE; i++) {
            ptrdiff_t at = t + i * LANES;
            series one = s[i];

            if (at >= n) continue;
            if (kind == DG_GENPOISSON) one = genpoisson_series(alpha, positive, one);
            if (v_any(v_less(v_set(DG_SERIES), one.counts)))
                one = with_large_counts(kind, alpha, positive, one);
            if (positive || kind == DG_GENPOISSON) {
                one.sum = v_div(one.sum, one.total);
                one.term = v_div(one.term, one.total);
            }
            one.sum = v_clamp(one.sum, 0, 1);
            v_store(lower + at, one.sum);
            v_store(upper + at, v_min(v_set(1), v_add(one.sum, one.term)));
        }
    }
}

static vec invert_genpoisson(double alpha, mask small, vec mu, vec u)
{
    vec theta = v_mul(mu, v_set(1 / (1 + alpha))), term = v_exp(v_negate(theta)), k = v_set(0);
    vec rest = v_sub(v_mul(u, v_add(term, genpoisson_positive(alpha, mu))), term);
    mask more = v_both(small, v_less(v_set(0), rest));
    double log_factorial = 0;

    for (double j = 1; v_any(more); j++) {
        log_factorial += log(j);
        term = genpoisson_term(alpha, theta, j, log_factorial);
        /* Past the mean, a vanishing term ends the search for a u that the sum never reaches. */
        more = v_both(more, v_less(v_keep(v_less(mu, v_set(j - 1)), v_set(1e-20)),
                                   v_add(term, v_set(1e-300))));
        k = v_select(more, v_set(j), k);
        rest = v_sub(rest, term);
        more = v_both(more, v_less(v_set(0), rest));
    }
    return k;
}

/* Counts in k the terms that it takes to use up `rest`. */
INLINE void invert_recurrent(int kind, double alpha, const vec mu[TILE], vec rest[TILE], vec k[TILE])
{
    recurrence r[TILE];
    vec term[TILE], most = v_set(1);

    for (int i = 0; i < TILE; i++) {
        r[i] = count_recurrence(kind, alpha, mu[i]);
        term[i] = v_exp(r[i].log_zero);
    }
    for (double j = 0; v_any(v_less(v_set(0), most)); j++) {
        most = v_set(0);
        for (int i = 0; i < TILE; i++) {
            /* The test on the term ends the search for a u that the rounded sum never reaches. */
            rest[i] = v_keep(v_less(v_set(1e-20), term[i]), v_sub(rest[i], term[i]));
            k[i] = v_select(v_less(v_set(0), rest[i]), v_add(k[i], v_set(1)), k[i]);
            term[i] = v_mul(term[i], next_ratio(r + i, j));
            most = v_max(rest[i], most);
        }
    }
}

/* The quantile of u for each row; -1 where it is too far to search for. */
static void count_invert(int kind, double alpha, const double *index, const double *u, ptrdiff_t n,
                         double *y)
{
    double limit = kind == DG_NEGBIN       ? DG_INVERT / (alpha > 1 ? alpha : 1)
                   : kind == DG_GENPOISSON ? (alpha < 0 ? GENPOISSON_EXACT : DG_INVERT * (alpha < 2))
                                           : DG_INVERT * (alpha < DG_INVERT);

    for (ptrdiff_t t = 0; t < n; t += TILE * LANES) {
        vec mu[TILE], rest[TILE], k[TILE];
        mask small[TILE];

        for (int i = 0; i < TILE; i++) {
            ptrdiff_t at = abreast(t, i, n);
            mu[i] = v_exp(v_load(index + at));
            small[i] = v_both(v_before(at, n), v_less(mu[i], v_set(limit)));
            mu[i] = v_keep(small[i], mu[i]);
            rest[i] = v_keep(small[i], v_load(u + at));
            k[i] = v_set(0);
        }
        if (kind != DG_GENPOISSON) invert_recurrent(kind, alpha, mu, rest, k);
        for (int i = 0; i < TILE && t + i * LANES < n; i++) {
            if (kind == DG_GENPOISSON) k[i] = invert_genpoisson(alpha, small[i], mu[i], rest[i]);
            v_store(y + t + i * LANES, v_select(small[i], k[i], v_set(-1)));
        }
    }
}
