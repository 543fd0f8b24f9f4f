/* Consul's generalized Poisson, with variance mu (1 + alpha)^2. With rate = mu + alpha y,
 * l = index + (y - 1) log rate - y log(1 + alpha) - rate / (1 + alpha). A count above 1 whose
 * rate is not positive is impossible. */

static void genpoisson_terms(const dg_dispersion *dispersion, const double *index, const double *y,
                             ptrdiff_t n, const dg_rows *rows, const dg_rows *at_zero,
                             dg_totals *totals)
{
    const dg_dispersion form = *dispersion;
    const vec one = v_set(1);
    vec q = v_set(1 / (1 + form.alpha)), log_spread = v_set(log1p(form.alpha));
    tally sums = {v_set(0), v_set(0)};

    for (ptrdiff_t t = 0; t < n; t += LANES) {
        mask live = v_before(t, n);
        vec a = alpha_at(&form, t, live), k = v_keep(live, v_load(y + t));
        if (form.each) {
            q = v_div(one, v_add(one, a));
            log_spread = log1p_with(a, q);
        }

        vec eta = v_keep(live, v_load(index + t)), mu = v_keep(live, v_exp(eta));
        vec rate = v_fma(a, k, mu), positive = v_min(one, k), q2 = v_mul(q, q);
        vec power = v_sub(k, positive), gap = v_sub(k, mu);
        mask possible = v_less(v_set(1e-100), rate);
        mask outside = v_less(v_set(0), v_select(possible, v_set(0), power));
        vec safe = v_select(possible, rate, one), inverse = v_div(one, safe);
        vec r = v_mul(power, inverse), rk = v_mul(v_mul(r, k), inverse);
        vec gain = v_fma(positive, eta, v_mul(power, v_log(safe)));
        vec loss = v_fma(k, log_spread, v_mul(rate, q));
        derivatives d = {
            .score = v_fma(mu, v_sub(r, q), positive),
            .info = v_mul(mu, v_fnma(a, rk, q)),
            .alpha_score = v_fnma(gap, q2, v_mul(k, v_sub(r, q))),
            .cross = v_mul(mu, v_sub(rk, q2)),
            .alpha_info = v_fnma(v_fma(v_add(gap, gap), q, k), q2, v_mul(rk, k)),
        };

        if (v_any(outside)) totals->loglik = -INFINITY;
        add_value(&sums, rows, t, v_select(outside, v_set(DG_IMPOSSIBLE), v_sub(gain, loss)),
                  v_add(v_abs(gain), v_add(v_abs(loss), k)));
        store_dispersed(&form, a, d, rows, t);
        if (at_zero) {
            vec theta = v_mul(mu, q), pull = v_mul(mu, q2);
            derivatives zero = {
                .score = v_negate(theta),
                .info = theta,
                .alpha_score = pull,
                .cross = v_negate(pull),
                .alpha_info = v_mul(v_add(pull, pull), q),
            };
            v_store(at_zero->value + t, zero.score);
            store_dispersed(&form, a, zero, at_zero, t);
        }
    }
    add_tally(&sums, totals);
}

/* Consul's own parameters: theta = mu / (1 + alpha) and lambda = alpha / (1 + alpha). */
typedef struct {
    vec theta, lambda;
} consul;

INLINE consul consul_of(vec mu, vec alpha)
{
    vec q = v_div(v_set(1), v_add(v_set(1), alpha));
    return (consul){.theta = v_mul(mu, q), .lambda = v_mul(alpha, q)};
}

/* The term at j >= 1, given log(j!). */
INLINE vec genpoisson_term(consul c, double j, double log_factorial)
{
    vec rate = v_add(c.theta, v_mul(v_set(j), c.lambda));
    vec power = v_mul(v_set(j - 1), v_log(v_max(v_set(1e-300), rate)));
    return v_mul(c.theta, v_exp(v_sub(power, v_add(rate, v_set(log_factorial)))));
}

/* With alpha < 0 the support ends, and the terms add up to 1 only roughly. Past this mean they do
 * to rounding. */
#define GENPOISSON_EXACT 64.0

/* The sum of the terms from 1 on. */
static vec genpoisson_positive(vec mu, vec alpha)
{
    consul c = consul_of(mu, alpha);
    mask rough = v_both(v_less(alpha, v_set(0)), v_less(mu, v_set(GENPOISSON_EXACT)));
    vec whole = v_negate(v_expm1(v_negate(c.theta))), sum = v_set(0), term;
    double j = 0, log_factorial = 0, top;

    if (!v_any(rough)) return whole;
    top = v_largest(v_keep(rough, mu));
    do {
        log_factorial += log(++j);
        term = v_keep(rough, genpoisson_term(c, j, log_factorial));
        sum = v_add(sum, term);
    } while (j <= top || v_any(v_less(v_mul(sum, v_set(1e-17)), term)));
    return v_select(rough, sum, whole);
}

static series genpoisson_series(int positive, series s)
{
    consul c = consul_of(s.mu, s.alpha);
    double log_factorial = 0, top = v_largest(s.k);

    s.zero = v_exp(v_negate(c.theta));
    s.term = positive ? v_set(0) : s.zero;
    s.total = v_add(s.term, genpoisson_positive(s.mu, s.alpha));
    for (double j = 0; j < top; j++) {
        mask more = v_less(v_set(j), s.k);
        log_factorial += log(j + 1);
        s.sum = v_add(s.sum, v_keep(more, s.term));
        s.term = v_select(more, genpoisson_term(c, j + 1, log_factorial), s.term);
    }
    return s;
}

static void genpoisson_large_count(const dg_law *law, double k, double *below, double *pmf)
{
    *pmf = law->mu > 0 ? exp(dg_genpoisson_log_pmf(law, k)) : 0;
    *below = *pmf == 0 ? (double)(law->mu < k) : dg_genpoisson_below(law, k);
}

static void genpoisson_intervals(const dg_dispersion *dispersion, int positive, const double *index,
                                 const double *y, ptrdiff_t n, double *lower, double *upper)
{
    for (ptrdiff_t t = 0; t < n; t += TILE * LANES) {
        series s[TILE];

        begin_series(dispersion, positive, index, y, t, n, s);
        for (int i = 0; i < TILE && t + i * LANES < n; i++)
            end_series(genpoisson_large_count, positive, 1, genpoisson_series(positive, s[i]),
                       lower + t + i * LANES, upper + t + i * LANES);
    }
}

/* Only the search renormalises. Past alpha = 2 the tail is too long for it. */
static inline vec genpoisson_search_limit(vec alpha)
{
    return v_select(v_less(alpha, v_set(0)), v_set(GENPOISSON_EXACT),
                    v_keep(v_less(alpha, v_set(2)), v_set(DG_INVERT)));
}

static void genpoisson_invert(const dg_dispersion *dispersion, const double *index, const double *u,
                              ptrdiff_t n, double *y)
{
    for (ptrdiff_t t = 0; t < n; t += LANES) {
        search s = begin_search(genpoisson_search_limit, dispersion, index, u, t, n);
        consul c = consul_of(s.mu, s.alpha);
        vec term = v_exp(v_negate(c.theta));
        vec rest = v_sub(v_mul(s.rest, v_add(term, genpoisson_positive(s.mu, s.alpha))), term);
        mask more = v_both(s.small, v_less(v_set(0), rest));
        double log_factorial = 0;

        for (double j = 1; v_any(more); j++) {
            log_factorial += log(j);
            term = genpoisson_term(c, j, log_factorial);
            /* Past the mean, a vanishing term ends the search for a u that is never reached. */
            more = v_both(more, v_less(v_keep(v_less(s.mu, v_set(j - 1)), v_set(1e-20)),
                                       v_add(term, v_set(1e-300))));
            s.k = v_select(more, v_set(j), s.k);
            rest = v_sub(rest, term);
            more = v_both(more, v_less(v_set(0), rest));
        }
        v_store(y + t, v_select(s.small, s.k, v_set(-1)));
    }
}

static const dg_counts GENPOISSON = {
    .terms = genpoisson_terms,
    .intervals = genpoisson_intervals,
    .invert = genpoisson_invert,
    .log_pmf = dg_genpoisson_log_pmf,
    .draw = dg_draw_genpoisson,
};
