/* The negative binomial with variance mu (1 + alpha). With A and L as in rising.h,
 * l = y index + A(alpha / mu, y) - y log(1 + alpha) - mu L(alpha). */

static void negbin1_terms(const dg_dispersion *dispersion, const double *index, const double *y,
                          ptrdiff_t n, const dg_rows *rows, const dg_rows *at_zero,
                          dg_totals *totals)
{
    const dg_dispersion form = *dispersion;
    log_ratio L = evaluate_log_ratio(v_set(form.alpha));
    tally sums = {v_set(0), v_set(0)};

    for (ptrdiff_t t = 0; t < n; t += LANES) {
        mask live = v_before(t, n);
        vec alpha = alpha_at(&form, t, live), k = v_keep(live, v_load(y + t)), A[3];
        if (form.each) L = evaluate_log_ratio(alpha);

        vec eta = v_keep(live, v_load(index + t)), mean = v_exp(v_max(v_set(-138), eta));
        vec inverse = v_div(v_set(1), mean), mu = v_keep(live, mean), a = v_mul(alpha, inverse);
        rising(a, k, A);

        vec loss = v_mul(v_fma(k, alpha, mu), L.value), damped = v_mul(k, L.inverse);
        vec bend = v_fnma(a, A[2], A[1]);
        derivatives zero = {
            .score = v_negate(v_mul(mu, L.value)),
            .info = v_mul(mu, L.value),
            .alpha_score = v_negate(v_mul(mu, L.first)),
            .cross = v_mul(mu, L.first),
            .alpha_info = v_mul(mu, L.second),
        };
        derivatives d = {
            .score = v_add(zero.score, v_fnma(a, A[1], k)),
            .info = v_fnma(a, bend, zero.info),
            .alpha_score = v_add(zero.alpha_score, v_sub(v_mul(A[1], inverse), damped)),
            .cross = v_fma(bend, inverse, zero.cross),
            .alpha_info = v_fma(v_mul(A[2], inverse), inverse,
                                v_fnma(damped, L.inverse, zero.alpha_info)),
        };

        add_value(&sums, rows, t, v_fma(k, eta, v_sub(A[0], loss)),
                  v_fma(k, v_abs(eta), v_add(A[0], loss)));
        store_dispersed(&form, alpha, d, rows, t);
        if (at_zero) {
            v_store(at_zero->value + t, zero.score);
            store_dispersed(&form, alpha, zero, at_zero, t);
        }
    }
    add_tally(&sums, totals);
}

static inline recurrence negbin1_recurrence(vec mu, vec alpha)
{
    vec q = v_div(v_set(1), v_add(v_set(1), alpha));
    return (recurrence){
        .log_zero = v_negate(v_mul(mu, log1p_ratio(alpha, q))),
        .base = v_mul(mu, q),
        .slope = v_mul(alpha, q),
    };
}

static void negbin1_large_count(const dg_law *law, double k, double *below, double *pmf)
{
    dg_law quadratic = {.mu = law->mu, .alpha = law->alpha / law->mu};
    large_count(&quadratic, k, below, pmf);
}

static inline vec negbin1_search_limit(vec alpha)
{
    return v_keep(v_less(alpha, v_set(DG_INVERT)), v_set(DG_INVERT));
}

static void negbin1_intervals(const dg_dispersion *dispersion, int positive, const double *index,
                              const double *y, ptrdiff_t n, double *lower, double *upper)
{
    recurrent_intervals(negbin1_recurrence, negbin1_large_count, dispersion, positive, index, y, n,
                        lower, upper);
}

static void negbin1_invert(const dg_dispersion *dispersion, const double *index, const double *u,
                           ptrdiff_t n, double *y)
{
    invert_recurrent(negbin1_recurrence, negbin1_search_limit, dispersion, index, u, n, y);
}

static const dg_counts NEGBIN1 = {
    .terms = negbin1_terms,
    .intervals = negbin1_intervals,
    .invert = negbin1_invert,
    .log_pmf = dg_negbin1_log_pmf,
    .draw = dg_draw_negbin1,
};
