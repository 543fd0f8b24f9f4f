/* The log-likelihoods of counts with mean mu = exp(index), less log(y!), and their derivatives in
 * the index and in alpha. At alpha = 0 each family is the Poisson, and every formula holds. */

static void poisson_terms(const double *index, const double *y, ptrdiff_t n, const dg_rows *rows,
                          dg_totals *totals)
{
    const dg_rows out = *rows;
    tally sums = {v_set(0), v_set(0)};

    for (ptrdiff_t t = 0; t < n; t += LANES) {
        mask live = v_before(t, n);
        vec eta = v_keep(live, v_load(index + t)), k = v_keep(live, v_load(y + t));
        vec mu = v_keep(live, v_exp(eta));
        add_value(&sums, &out, t, v_sub(v_mul(k, eta), mu), v_fma(k, v_abs(eta), mu));
        v_store(out.score + t, v_sub(k, mu));
        v_store(out.info + t, mu);
    }
    add_tally(&sums, totals);
}

/* Variance mu + alpha mu^2: l = y index - y log(1 + z) - mu L(z) + A(alpha, y), z = alpha mu. */
static void negbin_terms(double alpha, const dg_rising *table, const double *index,
                         const double *y, ptrdiff_t n, const dg_rows *rows, dg_totals *totals)
{
    const vec a = v_set(alpha);
    const dg_rows out = *rows;
    tally sums = {v_set(0), v_set(0)};

    for (ptrdiff_t t = 0; t < n; t += LANES) {
        mask live = v_before(t, n);
        vec eta = v_keep(live, v_load(index + t)), k = v_keep(live, v_load(y + t));
        vec mu = v_keep(live, v_exp(eta)), z = v_mul(a, mu), row = v_min(v_set(DG_TABLE), k);
        log_ratio L = evaluate_log_ratio(z);
        vec damped = v_mul(mu, L.inverse), residual = v_mul(v_sub(k, mu), L.inverse);
        vec loss = v_mul(v_fma(k, z, mu), L.value), mu2 = v_mul(mu, mu), A[3];

        A[0] = v_gather(table->value, row);
        A[1] = v_gather(table->slope, row);
        A[2] = v_gather(table->info, row);
        extend_rising(a, k, A);
        add_value(&sums, &out, t, v_fma(k, eta, v_sub(A[0], loss)),
                  v_fma(k, v_abs(eta), v_add(A[0], loss)));
        store_dispersed(&out, t, residual, v_mul(v_mul(damped, L.inverse), v_fma(a, k, v_set(1))),
                        v_fnma(mu2, L.first, v_fnma(k, damped, A[1])), v_mul(residual, damped),
                        v_fma(v_mul(mu2, mu), L.second, v_fnma(v_mul(k, damped), damped, A[2])));
    }
    add_tally(&sums, totals);
}

/* Variance mu (1 + alpha): l = y index + A(alpha / mu, y) - y log(1 + alpha) - mu L(alpha). */
static void negbin1_terms(double alpha, const double *index, const double *y, ptrdiff_t n,
                          const dg_rows *out, dg_totals *totals)
{
    const log_ratio L = evaluate_log_ratio(v_set(alpha));
    tally sums = {v_set(0), v_set(0)};

    for (ptrdiff_t t = 0; t < n; t += LANES) {
        mask live = v_before(t, n);
        vec eta = v_keep(live, v_load(index + t)), k = v_keep(live, v_load(y + t)), A[3];
        vec mean = v_exp(v_max(v_set(-138), eta)), inverse = v_div(v_set(1), mean);
        vec mu = v_keep(live, mean), a = v_mul(v_set(alpha), inverse);
        vec loss = v_mul(v_fma(k, v_set(alpha), mu), L.value), damped = v_mul(k, L.inverse), bend;

        rising(a, k, A);
        bend = v_fnma(a, A[2], A[1]);
        add_value(&sums, out, t, v_fma(k, eta, v_sub(A[0], loss)),
                  v_fma(k, v_abs(eta), v_add(A[0], loss)));
        store_dispersed(out, t, v_fnma(mu, L.value, v_fnma(a, A[1], k)),
                        v_fnma(a, bend, v_mul(mu, L.value)),
                        v_fnma(mu, L.first, v_sub(v_mul(A[1], inverse), damped)),
                        v_fma(bend, inverse, v_mul(mu, L.first)),
                        v_fma(v_mul(A[2], inverse), inverse,
                              v_fnma(damped, L.inverse, v_mul(mu, L.second))));
    }
    add_tally(&sums, totals);
}

/* Consul's generalized Poisson, with variance mu (1 + alpha)^2. With rate = mu + alpha y,
 * l = index + (y - 1) log rate - y log(1 + alpha) - rate / (1 + alpha). A count above 1 whose
 * rate is not positive is impossible. */
static void genpoisson_terms(double alpha, const double *index, const double *y, ptrdiff_t n,
                             const dg_rows *out, dg_totals *totals)
{
    const vec a = v_set(alpha), q = v_set(1 / (1 + alpha)), q2 = v_mul(q, q), one = v_set(1);
    const vec log_spread = v_set(log1p(alpha));
    tally sums = {v_set(0), v_set(0)};

    for (ptrdiff_t t = 0; t < n; t += LANES) {
        mask live = v_before(t, n);
        vec eta = v_keep(live, v_load(index + t)), k = v_keep(live, v_load(y + t));
        vec mu = v_keep(live, v_exp(eta)), rate = v_fma(a, k, mu), positive = v_min(one, k);
        vec power = v_sub(k, positive), gap = v_sub(k, mu);
        mask possible = v_less(v_set(1e-100), rate);
        mask outside = v_less(v_set(0), v_select(possible, v_set(0), power));
        vec safe = v_select(possible, rate, one), inverse = v_div(one, safe);
        vec r = v_mul(power, inverse), rk = v_mul(v_mul(r, k), inverse);
        vec gain = v_fma(positive, eta, v_mul(power, v_log(safe)));
        vec loss = v_fma(k, log_spread, v_mul(rate, q));

        if (v_any(outside)) totals->loglik = -INFINITY;
        add_value(&sums, out, t, v_select(outside, v_set(DG_IMPOSSIBLE), v_sub(gain, loss)),
                  v_add(v_abs(gain), v_add(v_abs(loss), k)));
        store_dispersed(out, t, v_fma(mu, v_sub(r, q), positive), v_mul(mu, v_fnma(a, rk, q)),
                        v_fnma(gap, q2, v_mul(k, v_sub(r, q))), v_mul(mu, v_sub(rk, q2)),
                        v_fnma(v_fma(v_add(gap, gap), q, k), q2, v_mul(rk, k)));
    }
    add_tally(&sums, totals);
}

/* Adds the log-likelihood to totals, and stores each row's terms. DG_NEGBIN needs the table. */
static void count_terms(int kind, double alpha, const dg_rising *table, const double *index,
                        const double *y, ptrdiff_t n, const dg_rows *out, dg_totals *totals)
{
    switch (kind) {
    case DG_POISSON: poisson_terms(index, y, n, out, totals); break;
    case DG_NEGBIN: negbin_terms(alpha, table, index, y, n, out, totals); break;
    case DG_NEGBIN1: negbin1_terms(alpha, index, y, n, out, totals); break;
    default: genpoisson_terms(alpha, index, y, n, out, totals);
    }
}
