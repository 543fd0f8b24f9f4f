/* The negative binomial with variance mu + alpha mu^2. With z = alpha mu, and A and L as in
 * rising.h, l = y index - y log(1 + z) - mu L(z) + A(alpha, y). */

/* A and its derivatives: from the table, if all rows have one alpha. */
INLINE void negbin_rising(const dg_dispersion *dispersion, vec alpha, vec k, vec A[3])
{
    vec row = v_min(v_set(DG_TABLE), k);

    if (dispersion->each) {
        vec summed[3]; /* its address is taken, so it cannot stay in registers as A does */
        rising(alpha, k, summed);
        for (int i = 0; i < 3; i++) A[i] = summed[i];
        return;
    }
    A[0] = v_gather(dispersion->table->value, row);
    A[1] = v_gather(dispersion->table->slope, row);
    A[2] = v_gather(dispersion->table->info, row);
    extend_rising(alpha, DG_TABLE, k, A);
}

/* Stores them in the three rows of `out`. */
static void negbin_rising_rows(const dg_dispersion *dispersion, const double *y, ptrdiff_t n,
                               double *out, ptrdiff_t stride)
{
    for (ptrdiff_t t = 0; t < n; t += LANES) {
        mask live = v_before(t, n);
        vec A[3];
        negbin_rising(dispersion, alpha_at(dispersion, t, live), v_keep(live, v_load(y + t)), A);
        for (int i = 0; i < 3; i++) v_store(out + i * stride + t, A[i]);
    }
}

static void negbin_terms(const dg_dispersion *dispersion, const double *index, const double *y,
                         ptrdiff_t n, const dg_rows *rows, const dg_rows *at_zero,
                         dg_totals *totals)
{
    const dg_dispersion form = *dispersion;
    const dg_rows out = *rows;
    tally sums = {v_set(0), v_set(0)};

    for (ptrdiff_t t = 0; t < n; t += LANES) {
        mask live = v_before(t, n);
        vec a = alpha_at(&form, t, live), k = v_keep(live, v_load(y + t)), A[3];
        negbin_rising(&form, a, k, A);

        vec eta = v_keep(live, v_load(index + t)), mu = v_keep(live, v_exp(eta)), z = v_mul(a, mu);
        log_ratio L = evaluate_log_ratio(z);
        vec damped = v_mul(mu, L.inverse), residual = v_mul(v_sub(k, mu), L.inverse);
        vec loss = v_mul(v_fma(k, z, mu), L.value), mu2 = v_mul(mu, mu), mu3 = v_mul(mu2, mu);
        derivatives d = {
            .score = residual,
            .info = v_mul(v_mul(damped, L.inverse), v_fma(a, k, v_set(1))),
            .alpha_score = v_fnma(mu2, L.first, v_fnma(k, damped, A[1])),
            .cross = v_mul(residual, damped),
            .alpha_info = v_fma(mu3, L.second, v_fnma(v_mul(k, damped), damped, A[2])),
        };

        add_value(&sums, &out, t, v_fma(k, eta, v_sub(A[0], loss)),
                  v_fma(k, v_abs(eta), v_add(A[0], loss)));
        store_dispersed(&form, a, d, &out, t);
        if (at_zero) {
            derivatives zero = {
                .score = v_negate(damped),
                .info = v_mul(damped, L.inverse),
                .alpha_score = v_negate(v_mul(mu2, L.first)),
                .cross = v_negate(v_mul(damped, damped)),
                .alpha_info = v_mul(mu3, L.second),
            };
            v_store(at_zero->value + t, v_negate(v_mul(mu, L.value)));
            store_dispersed(&form, a, zero, at_zero, t);
        }
    }
    add_tally(&sums, totals);
}

static inline recurrence negbin_recurrence(vec mu, vec alpha)
{
    vec z = v_mul(alpha, mu), q = v_div(v_set(1), v_add(v_set(1), z));
    return (recurrence){
        .log_zero = v_negate(v_mul(mu, log1p_ratio(z, q))),
        .base = v_mul(mu, q),
        .slope = v_mul(z, q),
    };
}

static inline vec negbin_search_limit(vec alpha)
{
    return v_div(v_set(DG_INVERT), v_max(v_set(1), alpha));
}

static void negbin_intervals(const dg_dispersion *dispersion, int positive, const double *index,
                             const double *y, ptrdiff_t n, double *lower, double *upper)
{
    recurrent_intervals(negbin_recurrence, large_count, dispersion, positive, index, y, n,
                        lower, upper);
}

static void negbin_invert(const dg_dispersion *dispersion, const double *index, const double *u,
                          ptrdiff_t n, double *y)
{
    invert_recurrent(negbin_recurrence, negbin_search_limit, dispersion, index, u, n, y);
}

static const dg_counts NEGBIN = {
    .terms = negbin_terms,
    .intervals = negbin_intervals,
    .invert = negbin_invert,
    .log_pmf = dg_negbin_log_pmf,
    .draw = dg_draw_negbin,
};
