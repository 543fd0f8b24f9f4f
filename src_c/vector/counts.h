/* The Poisson and negative binomial families, with mean mu = exp(index) and variance
 * mu + alpha mu^2. Every formula holds at alpha = 0. Log-likelihoods here leave out log(y!). */

/* Adds the log-likelihood to totals, and stores dl/dindex and -d2l/dindex2 for each row. */
static void poisson_terms(const double *index, const double *y, ptrdiff_t n, double *score,
                          double *info, dg_totals *totals)
{
    vec loglik = v_set(0), size = v_set(0);

    for (ptrdiff_t t = 0; t < n; t += LANES) {
        mask live = v_before(t, n);
        vec eta = v_keep(live, v_load(index + t)), k = v_keep(live, v_load(y + t));
        vec mu = v_keep(live, v_exp(eta));
        loglik = v_add(loglik, v_sub(v_mul(k, eta), mu));
        size = v_add(size, v_fma(k, v_abs(eta), mu));
        v_store(score + t, v_sub(k, mu));
        v_store(info + t, mu);
    }
    totals->loglik += v_sum(loglik);
    totals->size += v_sum(size);
}

/* L(z) = log(1 + z) / z with two derivatives, and inverse = 1 / (1 + z). */
typedef struct {
    vec value, first, second, inverse;
} log_ratio;

/* Differentiating z L = log(1 + z) links each derivative to the next. That runs upwards for
 * large z. Near zero it would cancel, so there it runs downwards from the series of L''. */
INLINE log_ratio evaluate_log_ratio(vec z)
{
    static const double SERIES[] = {
        2. / 3,   -6. / 4,   12. / 5,   -20. / 6,   30. / 7,   -42. / 8,   56. / 9,
        -72. / 10, 90. / 11, -110. / 12, 132. / 13, -156. / 14, 182. / 15,
    };
    mask small = v_less(z, v_set(0.05));
    vec q = v_div(v_set(1), v_add(v_set(1), z)), square = v_mul(q, q);
    vec reciprocal = v_div(v_set(1), v_max(v_set(0.05), z));
    vec up0 = v_mul(log1p_with(z, q), reciprocal), up1 = v_mul(v_sub(q, up0), reciprocal);
    vec up2 = v_mul(v_fnma(v_set(2), up1, v_negate(square)), reciprocal);
    vec down2 = POLYNOMIAL(SERIES, v_min(v_set(0.05), z));
    vec down1 = v_mul(v_set(-0.5), v_fma(z, down2, square));
    log_ratio at;
    at.value = v_select(small, v_fnma(z, down1, q), up0);
    at.first = v_select(small, down1, up1);
    at.second = v_select(small, down2, up2);
    at.inverse = q;
    return at;
}

/* Fills the table up to min(largest, DG_TABLE). */
static void rising_table(double alpha, ptrdiff_t largest, dg_rising *table)
{
    double logs[DG_TABLE], slopes[DG_TABLE];
    ptrdiff_t top = largest < DG_TABLE ? largest : DG_TABLE;

    for (ptrdiff_t t = 0; t < top; t += LANES) {
        vec j = v_add(v_set((double)t), v_lanes()), z = v_mul(v_set(alpha), j);
        vec q = v_div(v_set(1), v_add(v_set(1), z));
        v_store(logs + t, log1p_with(z, q));
        v_store(slopes + t, v_mul(j, q));
    }
    table->value[0] = table->slope[0] = table->info[0] = 0;
    for (ptrdiff_t j = 0; j < top; j++) {
        table->value[j + 1] = table->value[j] + logs[j];
        table->slope[j + 1] = table->slope[j] + slopes[j];
        table->info[j + 1] = table->info[j] + slopes[j] * slopes[j];
    }
}

/* The Euler-Maclaurin form of the table's three sums at x, up to constants. Past DG_TABLE
 * the first term left out is below 1e-12. */
INLINE void rising_beyond(vec alpha, vec x, vec out[3])
{
    vec z = v_mul(alpha, x), sum = v_add(v_set(1), z);
    log_ratio L = evaluate_log_ratio(z);
    vec q2 = v_mul(L.inverse, L.inverse), h = v_mul(alpha, L.inverse), xq = v_mul(x, L.inverse);
    vec x2 = v_mul(x, x), h2 = v_mul(h, h);

    out[0] = v_fnma(v_mul(v_set(0.5), z), L.value, v_mul(x, v_fma(sum, L.value, v_set(-1))));
    out[0] = v_fma(h, v_fnma(h2, v_set(1. / 360), v_set(1. / 12)), out[0]);
    out[1] = v_fnma(v_set(0.5), xq, v_mul(x2, v_fma(sum, L.first, L.value)));
    out[1] = v_fma(q2, v_fnma(h2, v_set(1. / 120), v_set(1. / 12)), out[1]);
    out[2] = v_mul(v_mul(x2, x), v_fma(sum, L.second, v_add(L.first, L.first)));
    out[2] = v_negate(v_fma(v_mul(v_set(0.5), xq), xq, out[2]));
    out[2] = v_fma(q2, v_fma(v_fnma(h2, xq, v_mul(h, q2)), v_set(1. / 60),
                             v_mul(xq, v_set(1. / 6))), out[2]);
}

/* As poisson_terms, for l = y index - y log(1 + z) - mu L(z) + A(y) with z = alpha mu. Also
 * stores -d2l/dindex dalpha in cross and dl/dalpha in alpha_score. */
static void negbin_terms(double alpha, const dg_rising *table, const double *index,
                         const double *y, ptrdiff_t n, double *score, double *info, double *cross,
                         double *alpha_score, dg_totals *totals)
{
    const vec a = v_set(alpha), edge = v_set(DG_TABLE);
    vec loglik = v_set(0), size = v_set(0), slope_sum = v_set(0), info_sum = v_set(0), base[3];

    rising_beyond(a, edge, base);
    for (ptrdiff_t t = 0; t < n; t += LANES) {
        mask live = v_before(t, n), large;
        vec eta = v_keep(live, v_load(index + t)), k = v_keep(live, v_load(y + t));
        vec mu = v_keep(live, v_exp(eta)), z = v_mul(a, mu), row = v_min(edge, k);
        log_ratio L = evaluate_log_ratio(z);
        vec damped = v_mul(mu, L.inverse), residual = v_mul(v_sub(k, mu), L.inverse);
        vec loss = v_mul(v_fma(k, z, mu), L.value), mu2 = v_mul(mu, mu), slope, A[3];

        A[0] = v_gather(table->value, row);
        A[1] = v_gather(table->slope, row);
        A[2] = v_gather(table->info, row);
        large = v_less(edge, k);
        if (v_any(large)) {
            vec far[3];
            rising_beyond(a, k, far);
            for (int i = 0; i < 3; i++) A[i] = v_add(A[i], v_keep(large, v_sub(far[i], base[i])));
        }
        slope = v_fnma(mu2, L.first, v_fnma(k, damped, A[1]));
        loglik = v_add(loglik, v_fma(k, eta, v_sub(A[0], loss)));
        size = v_add(size, v_fma(k, v_abs(eta), v_add(A[0], loss)));
        slope_sum = v_add(slope_sum, slope);
        info_sum = v_add(info_sum, v_fma(v_mul(mu2, mu), L.second,
                                         v_fnma(v_mul(k, damped), damped, A[2])));
        v_store(score + t, residual);
        v_store(info + t, v_mul(v_mul(damped, L.inverse), v_fma(a, k, v_set(1))));
        v_store(cross + t, v_mul(residual, damped));
        v_store(alpha_score + t, slope);
    }
    totals->loglik += v_sum(loglik);
    totals->size += v_sum(size);
    totals->alpha_score += v_sum(slope_sum);
    totals->alpha_info += v_sum(info_sum);
}

/* P(0), and the factor m in P(j + 1) = P(j) m (1 + alpha j) / (j + 1). */
INLINE vec count_at_zero(double alpha, vec mu, vec *factor)
{
    vec z, q;
    *factor = mu;
    if (alpha < 1e-200) return v_exp(v_negate(mu));
    z = v_mul(v_set(alpha), mu);
    q = v_div(v_set(1), v_add(v_set(1), z));
    *factor = v_mul(mu, q);
    return v_exp(v_mul(log1p_with(z, q), v_set(-1 / alpha)));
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

static void large_count_interval(double k, double mu, double alpha, double *lower, double *upper)
{
    double pmf = mu > 0 ? exp(dg_count_log_pmf(k, mu, alpha)) : 0;
    double below = pmf == 0         ? (double)(mu < k)
                   : alpha < 1. / 40 ? count_below(k, mu, alpha, pmf)
                                     : dg_negbin_below(k, mu, alpha, pmf);
    *lower = below < 0 ? 0 : below > 1 ? 1 : below;
    *upper = *lower + pmf > 1 ? 1 : *lower + pmf;
}

/* [P(Y < y), P(Y <= y)] for each row. lower may be y itself. */
static void count_intervals(double alpha, const double *index, const double *y, ptrdiff_t n,
                            double *lower, double *upper)
{
    double ratios[DG_SERIES];
    int known = 0;

    for (ptrdiff_t t = 0; t < n; t += LANES) {
        mask live = v_before(t, n);
        vec mu = v_exp(v_min(v_set(300), v_keep(live, v_load(index + t))));
        vec counts = v_keep(live, v_load(y + t)), factor, sum = v_set(0);
        mask large = v_less(v_set(DG_SERIES), counts);
        vec k = v_select(large, v_set(0), counts), term = count_at_zero(alpha, mu, &factor);
        int top = (int)v_largest(k);

        for (; known < top; known++) ratios[known] = (1 + alpha * known) / (known + 1);
        for (int j = 0; j < top; j++) {
            mask more = v_less(v_set(j), k);
            sum = v_select(more, v_add(sum, term), sum);
            term = v_mul(term, v_select(more, v_mul(factor, v_set(ratios[j])), v_set(1)));
        }
        v_store(lower + t, v_min(v_set(1), sum));
        v_store(upper + t, v_min(v_set(1), v_add(sum, term)));
        if (v_any(large)) {
            double means[LANES], values[LANES];
            v_store(means, mu);
            v_store(values, counts);
            for (int i = 0; i < LANES; i++)
                if (values[i] > DG_SERIES)
                    large_count_interval(values[i], means[i], alpha, lower + t + i, upper + t + i);
        }
    }
}

/* The quantile of u for each row; -1 where the mean is too large to search for it. */
static void count_invert(double alpha, const double *index, const double *u, ptrdiff_t n,
                         double *y)
{
    const vec limit = v_set(DG_INVERT / (alpha > 1 ? alpha : 1));

    for (ptrdiff_t t = 0; t < n; t += LANES) {
        vec mu = v_exp(v_load(index + t)), factor, k = v_set(0);
        mask small = v_both(v_before(t, n), v_less(mu, limit)), more;
        vec term = count_at_zero(alpha, v_keep(small, mu), &factor);
        vec rest = v_sub(v_keep(small, v_load(u + t)), term);

        /* The test on the term ends the search for a u that the rounded sum never reaches. */
        for (double j = 0;
             v_any(more = v_both(v_less(v_set(0), rest), v_less(v_set(1e-20), term))); j++) {
            k = v_select(more, v_add(k, v_set(1)), k);
            term = v_mul(term, v_keep(more, v_mul(factor, v_set((1 + alpha * j) / (j + 1)))));
            rest = v_sub(rest, term);
        }
        v_store(y + t, v_select(small, k, v_set(-1)));
    }
}
