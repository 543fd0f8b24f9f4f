/* The Poisson family: l = y index - mu. Its dispersion is 0, which makes it a negative binomial. */

static void poisson_terms(const dg_dispersion *dispersion, const double *index, const double *y,
                          ptrdiff_t n, const dg_rows *rows, const dg_rows *at_zero,
                          dg_totals *totals)
{
    const dg_rows out = *rows;
    tally sums = {v_set(0), v_set(0)};

    (void)dispersion;
    for (ptrdiff_t t = 0; t < n; t += LANES) {
        mask live = v_before(t, n);
        vec eta = v_keep(live, v_load(index + t)), k = v_keep(live, v_load(y + t));
        vec mu = v_keep(live, v_exp(eta));
        add_value(&sums, &out, t, v_sub(v_mul(k, eta), mu), v_fma(k, v_abs(eta), mu));
        v_store(out.score + t, v_sub(k, mu));
        v_store(out.info + t, mu);
    }
    add_tally(&sums, totals);
    for (ptrdiff_t t = 0; at_zero && t < n; t += LANES) {
        vec mu = v_load(out.info + t);
        v_store(at_zero->value + t, v_negate(mu));
        v_store(at_zero->score + t, v_negate(mu));
        v_store(at_zero->info + t, mu);
    }
}

static inline recurrence poisson_recurrence(vec mu, vec alpha)
{
    (void)alpha;
    return (recurrence){.log_zero = v_negate(mu), .base = mu, .slope = v_set(0)};
}

static inline vec poisson_search_limit(vec alpha)
{
    (void)alpha;
    return v_set(DG_INVERT);
}

static void poisson_intervals(const dg_dispersion *dispersion, int positive, const double *index,
                              const double *y, ptrdiff_t n, double *lower, double *upper)
{
    recurrent_intervals(poisson_recurrence, large_count, dispersion, positive, index, y, n,
                        lower, upper);
}

static void poisson_invert(const dg_dispersion *dispersion, const double *index, const double *u,
                           ptrdiff_t n, double *y)
{
    invert_recurrent(poisson_recurrence, poisson_search_limit, dispersion, index, u, n, y);
}

static const dg_counts POISSON = {
    .terms = poisson_terms,
    .intervals = poisson_intervals,
    .invert = poisson_invert,
    .log_pmf = dg_negbin_log_pmf,
    .draw = dg_draw_negbin,
};
