/* What inflation, a hurdle or truncation makes of any count family. The first two add a channel
 * after the family's: the logit of a structural zero, or that of a positive count. */

/* log(1 + e^x), given the logit link at x. */
INLINE vec softplus(vec x, link_values at)
{
    return v_sub(v_max(v_set(0), x), v_log1p(v_negate(v_min(at.cdf, at.survival))));
}

/* l = log(pi [y = 0] + (1 - pi) f(y)). `share` is the chance that the family gave this row. */
INLINE vec inflate(int channels, mask zero, vec logit, const dg_rows *in, ptrdiff_t t,
                   const dg_rows *out)
{
    vec value = v_load(in->value + t), odds = v_sub(value, logit);
    link_values prior = evaluate_link(DG_LOGIT, logit), posterior = evaluate_link(DG_LOGIT, odds);
    vec share = v_select(zero, posterior.cdf, v_set(1)), doubt = v_keep(zero, posterior.density);

    for (int c = 0; c < channels; c++) {
        vec score = v_load(dg_score(in, c) + t), moved = v_mul(doubt, score);
        v_store(dg_score(out, c) + t, v_mul(share, score));
        v_store(dg_info(out, channels, c) + t, moved);
        for (int d = 0; d <= c; d++)
            v_store(dg_info(out, c, d) + t, v_fnma(moved, v_load(dg_score(in, d) + t),
                                                   v_mul(share, v_load(dg_info(in, c, d) + t))));
    }
    v_store(dg_score(out, channels) + t, v_sub(v_keep(zero, posterior.survival), prior.cdf));
    v_store(dg_info(out, channels, channels) + t, v_sub(prior.density, doubt));
    value = v_select(zero, v_add(logit, softplus(odds, posterior)), value);
    return v_sub(value, softplus(logit, prior));
}

/* l = log f(y) - log(1 - f(0)) in the positive rows, and 0 in the others. */
INLINE vec truncate_at_zero(int channels, mask positive, const dg_rows *in, const dg_rows *at_zero,
                            ptrdiff_t t, const dg_rows *out)
{
    vec log_zero = v_min(v_set(-1e-150), v_load(at_zero->value + t));
    vec rest = v_negate(v_expm1(log_zero)), odds = v_div(v_exp(log_zero), rest);

    for (int c = 0; c < channels; c++) {
        vec pull = v_mul(odds, v_load(dg_score(at_zero, c) + t));
        v_store(dg_score(out, c) + t, v_keep(positive, v_add(v_load(dg_score(in, c) + t), pull)));
        for (int d = 0; d <= c; d++) {
            vec info = v_fma(odds, v_load(dg_info(at_zero, c, d) + t), v_load(dg_info(in, c, d) + t));
            info = v_fnma(pull, v_div(v_load(dg_score(at_zero, d) + t), rest), info);
            v_store(dg_info(out, c, d) + t, v_keep(positive, info));
        }
    }
    return v_keep(positive, v_sub(v_load(in->value + t), v_log(rest)));
}

/* From the family's terms at y and, unless it is inflated, at 0. Both must have their values. */
static void zero_terms(int kind, int channels, const double *y, const double *logit,
                       const dg_rows *at_y, const dg_rows *at_zero, ptrdiff_t n,
                       const dg_rows *out, dg_totals *totals)
{
    tally sums = {v_set(0), v_set(0)};

    for (ptrdiff_t t = 0; t < n; t += LANES) {
        mask live = v_before(t, n);
        vec k = v_keep(live, v_load(y + t)), x = v_keep(live, v_load(logit + t)), value;
        mask positive = v_less(v_set(0), k);

        if (kind == DG_INFLATED)
            value = inflate(channels, v_equal(k, v_set(0)), x, at_y, t, out);
        else
            value = truncate_at_zero(channels, positive, at_y, at_zero, t, out);
        if (kind == DG_HURDLE) {
            link_values at = evaluate_link(DG_LOGIT, x);
            value = v_add(value, v_sub(v_keep(positive, x), softplus(x, at)));
            v_store(dg_score(out, channels) + t, v_select(positive, at.survival, v_negate(at.cdf)));
            v_store(dg_info(out, channels, channels) + t, at.density);
        }
        value = v_keep(live, value);
        add_value(&sums, out, t, value, v_add(v_abs(x), v_set(8)));
    }
    add_tally(&sums, totals);
}

/* Turns the family's intervals, which for a hurdle are those given y > 0, into the mixture's. */
static void zero_intervals(int kind, const double *y, const double *logit, ptrdiff_t n,
                           double *lower, double *upper)
{
    for (ptrdiff_t t = 0; t < n; t += LANES) {
        vec x = v_load(logit + t);
        link_values at = evaluate_link(DG_LOGIT, kind == DG_INFLATED ? x : v_negate(x));
        vec lo = v_min(v_set(1), v_fma(at.survival, v_load(lower + t), at.cdf));
        v_store(lower + t, v_keep(v_less(v_set(0), v_load(y + t)), lo));
        v_store(upper + t, v_min(v_set(1), v_fma(at.survival, v_load(upper + t), at.cdf)));
    }
}
