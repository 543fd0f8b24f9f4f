/* y successes in m trials, with p = G(index) and q = 1 - p. The beta-binomial has the further
 * parameter alpha = rho / (1 - rho), and at alpha = 0 it is the binomial. */

/* The index, held where p and q both exceed 1e-60. */
INLINE vec moderate(int link, vec eta)
{
    static const double LOW[] = {-16, -138, -138, -4.9}, HIGH[] = {16, 138, 4.9, 138};
    return v_clamp(eta, LOW[link], HIGH[link]);
}

/* Less log(m choose y), l = R(p, y) + R(q, m - y) - R(1, m), where R(x, k) is the sum over
 * j < k of log(x + alpha j). With no dispersion there is no second channel. Beyond the moderate
 * indexes l goes on as a straight line. */
static void binomial_terms(int link, const dg_dispersion *dispersion, const double *index,
                           const double *trials, const double *y, ptrdiff_t n, const dg_rows *out,
                           dg_totals *totals)
{
    tally sums = {v_set(0), v_set(0)};
    last_rising last = {.k = v_set(-1)};

    for (ptrdiff_t t = 0; t < n; t += LANES) {
        mask live = v_before(t, n);
        vec eta = v_keep(live, v_load(index + t)), held = moderate(link, eta);
        vec m = v_keep(live, v_load(trials + t)), k = v_keep(live, v_load(y + t)), A[3];
        link_values at = evaluate_link(link, held);
        vec alpha = dispersion ? alpha_at(dispersion, t, live) : v_set(0);
        vec value = v_set(0), size = m, score = value, info = value;
        vec alpha_score = value, cross = value, alpha_info = value;

        for (int side = 0; side < 2; side++) {
            vec x = side ? at.survival : at.cdf, count = side ? v_sub(m, k) : k;
            vec inverse = v_div(v_set(1), x), term = v_mul(count, v_log(x));
            vec rate = v_mul(side ? v_negate(at.density) : at.density, inverse); /* of log x */

            value = v_add(value, term);
            size = v_sub(size, term);
            if (dispersion) {
                vec a = v_mul(alpha, inverse), bend;
                rising(a, count, A);
                bend = v_fnma(a, A[2], A[1]);
                value = v_add(value, A[0]);
                size = v_add(size, A[0]);
                count = v_fnma(a, A[1], count);
                info = v_fnma(v_mul(a, bend), v_mul(rate, rate), info);
                alpha_score = v_fma(A[1], inverse, alpha_score);
                cross = v_fma(v_mul(bend, inverse), rate, cross);
                alpha_info = v_fma(v_mul(A[2], inverse), inverse, alpha_info);
            }
            score = v_fma(count, rate, score);
            info = v_fma(v_mul(count, rate), v_sub(rate, at.slope), info);
        }
        value = v_fma(score, v_sub(eta, held), value);
        if (dispersion) {
            const vec *R = rising_again(&last, alpha, m);
            derivatives d = {score, info, v_sub(alpha_score, R[1]), cross, v_sub(alpha_info, R[2])};
            value = v_sub(value, R[0]);
            store_dispersed(dispersion, alpha, d, out, t);
        } else {
            v_store(out->score + t, score);
            v_store(out->info + t, info);
        }
        add_value(&sums, out, t, value, size);
    }
    add_tally(&sums, totals);
}

/* [P(Y < y), P(Y <= y)]; y may exceed m. The sum runs over the rarer of the two outcomes, whose
 * first term cannot underflow unless the whole sum is negligible. lower may be y itself. */
static void binomial_intervals(int link, const dg_dispersion *dispersion, const double *index,
                               const double *trials, const double *y, ptrdiff_t n, double *lower,
                               double *upper)
{
    const vec one = v_set(1);
    last_rising last = {.k = v_set(-1)};

    for (ptrdiff_t t = 0; t < n; t += LANES) {
        mask live = v_before(t, n), large, beyond;
        link_values at = evaluate_link(link, moderate(link, v_keep(live, v_load(index + t))));
        mask mirror = v_less(at.survival, at.cdf);
        vec p = v_min(at.cdf, at.survival), q = v_max(at.cdf, at.survival), sum = v_set(0);
        vec m = v_keep(live, v_load(trials + t)), counts = v_keep(live, v_load(y + t)), k, term;
        vec a = dispersion ? alpha_at(dispersion, t, live) : v_set(0);
        double top;

        beyond = v_less(m, counts);
        counts = v_min(m, counts);
        counts = v_select(mirror, v_sub(m, counts), counts);
        large = v_less(v_set(DG_SERIES), counts);
        k = v_select(large, v_set(0), counts);
        term = v_mul(m, v_log1p(v_negate(p)));
        if (v_any(v_less(v_set(0), a))) {
            vec A[3];
            rising(v_div(a, q), m, A);
            term = v_add(term, v_sub(A[0], rising_again(&last, a, m)[0]));
        }
        term = v_exp(term);
        top = v_largest(k);
        for (double j = 0; j < top; j++) {
            mask more = v_less(v_set(j), k);
            vec left = v_max(one, v_sub(m, v_set(j)));
            vec ratio = v_div(v_mul(left, v_fma(a, v_set(j), p)),
                              v_mul(v_set(j + 1), v_fma(a, v_sub(left, one), q)));
            sum = v_add(sum, v_keep(more, term));
            term = v_select(more, v_mul(term, ratio), term);
        }
        if (v_any(large)) {
            double ps[LANES], alphas[LANES], ms[LANES], ks[LANES];
            double below[LANES] = {0}, pmf[LANES] = {0};
            v_store(ps, p);
            v_store(alphas, a);
            v_store(ms, m);
            v_store(ks, counts);
            for (int i = 0; i < LANES; i++)
                if (ks[i] > DG_SERIES) {
                    dg_law law = {ps[i], alphas[i], ms[i], 1 - ps[i]};
                    pmf[i] = exp(dg_binomial_log_pmf(&law, ks[i]));
                    below[i] = pmf[i] > 0 ? dg_binomial_below(&law, ks[i]) : ks[i] > ms[i] * ps[i];
                }
            sum = v_select(large, v_load(below), sum);
            term = v_select(large, v_load(pmf), term);
        }
        sum = v_clamp(sum, 0, 1);
        term = v_min(one, v_add(sum, term));
        v_store(lower + t, v_select(beyond, one, v_select(mirror, v_sub(one, term), sum)));
        v_store(upper + t, v_select(beyond, one, v_select(mirror, v_sub(one, sum), term)));
    }
}
