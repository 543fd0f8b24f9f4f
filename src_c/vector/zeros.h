/* What inflation, truncation or a hurdle makes of any count family's terms, which must have their
 * values. Inflation and a hurdle add a channel after the family's: the logit of a structural zero,
 * or that of a positive count. */

/* The larger of a logistic law's two tails is 1 / (1 + e^-|x|), so log(1 + e^x) is max(0, x) less
 * its log. Products of such tails let a row make do with one logarithm. */
INLINE vec larger_tail(link_values at) { return v_max(at.cdf, at.survival); }

/* Beside the logit, what one row's value adds to the size of the terms. */
#define LOGS_SIZE 8

/* l = log(pi [y = 0] + (1 - pi) f(y)). `share` is the chance that the family gave this row. */
static void inflated_terms(int channels, const double *y, const double *logit, const dg_rows *at_y,
                           ptrdiff_t n, const dg_rows *rows, dg_totals *totals)
{
    const dg_rows in = *at_y, out = *rows;
    const vec nil = v_set(0), one = v_set(1);
    tally sums = {nil, nil};

    for (ptrdiff_t t = 0; t < n; t += LANES) {
        mask live = v_before(t, n), zero = v_equal(v_keep(live, v_load(y + t)), nil);
        vec x = v_keep(live, v_load(logit + t)), value = v_load(in.value + t);
        vec odds = v_sub(value, x), lesser = link_exp(DG_LOGIT, odds);
        link_values prior = evaluate_link(DG_LOGIT, x);
        link_values posterior = finish_link(DG_LOGIT, odds, lesser);
        vec share = v_select(zero, posterior.cdf, one), doubt = v_keep(zero, posterior.density);
        vec rest = v_mul(v_add(one, v_keep(zero, lesser)), larger_tail(prior));

        for (int c = 0; c < channels; c++) {
            vec score = v_load(dg_score(&in, c) + t), moved = v_mul(doubt, score);
            v_store(dg_score(&out, c) + t, v_mul(share, score));
            v_store(dg_info(&out, channels, c) + t, moved);
            for (int d = 0; d <= c; d++)
                v_store(dg_info(&out, c, d) + t,
                        v_fnma(moved, v_load(dg_score(&in, d) + t),
                               v_mul(share, v_load(dg_info(&in, c, d) + t))));
        }
        v_store(dg_score(&out, channels) + t, v_sub(v_keep(zero, posterior.survival), prior.cdf));
        v_store(dg_info(&out, channels, channels) + t, v_sub(prior.density, doubt));
        value = v_sub(v_select(zero, v_max(value, x), value), v_max(nil, x));
        add_value(&sums, &out, t, v_keep(live, v_add(value, v_log(rest))),
                  v_add(v_abs(x), v_set(LOGS_SIZE)));
    }
    add_tally(&sums, totals);
}

/* Stores the derivatives of log f(y) - log(1 - f(0)) in the positive rows, and 0 in the others.
 * Returns 1 / (1 - f(0)). */
INLINE vec truncate_at_zero(int channels, mask positive, const dg_rows *in, const dg_rows *at_zero,
                            ptrdiff_t t, const dg_rows *out)
{
    vec less = v_expm1(v_min(v_set(-1e-150), v_load(at_zero->value + t)));
    vec inverse = v_div(v_set(-1), less), odds = v_mul(v_add(v_set(1), less), inverse);

    for (int c = 0; c < channels; c++) {
        vec pull = v_mul(odds, v_load(dg_score(at_zero, c) + t));
        v_store(dg_score(out, c) + t, v_keep(positive, v_add(v_load(dg_score(in, c) + t), pull)));
        for (int d = 0; d <= c; d++) {
            vec info = v_fma(odds, v_load(dg_info(at_zero, c, d) + t), v_load(dg_info(in, c, d) + t));
            info = v_fnma(pull, v_mul(v_load(dg_score(at_zero, d) + t), inverse), info);
            v_store(dg_info(out, c, d) + t, v_keep(positive, info));
        }
    }
    return inverse;
}

/* From the family's terms at y and at 0. With a logit it is a hurdle, and without it y > 0. */
static void truncated_terms(int channels, const double *y, const double *logit, const dg_rows *at_y,
                            const dg_rows *at_zero, ptrdiff_t n, const dg_rows *rows,
                            dg_totals *totals)
{
    const dg_rows in = *at_y, zero = *at_zero, out = *rows;
    const vec nil = v_set(0);
    tally sums = {nil, nil};

    for (ptrdiff_t t = 0; t < n; t += LANES) {
        mask live = v_before(t, n), positive = v_less(nil, v_keep(live, v_load(y + t)));
        vec factor = truncate_at_zero(channels, positive, &in, &zero, t, &out);
        vec value = v_keep(positive, v_load(in.value + t)), size = v_set(LOGS_SIZE);

        factor = v_select(positive, factor, v_set(1));
        if (logit) {
            vec x = v_keep(live, v_load(logit + t));
            link_values at = evaluate_link(DG_LOGIT, x);
            value = v_add(value, v_sub(v_keep(positive, x), v_max(nil, x)));
            factor = v_mul(factor, larger_tail(at));
            size = v_add(size, v_abs(x));
            v_store(dg_score(&out, channels) + t, v_select(positive, at.survival, v_negate(at.cdf)));
            v_store(dg_info(&out, channels, channels) + t, at.density);
        }
        add_value(&sums, &out, t, v_keep(live, v_add(value, v_log(factor))), size);
    }
    add_tally(&sums, totals);
}

/* Turns intervals into those of a mixture with 0, whose share has the logit `sign * logit`. */
static void zero_intervals(double sign, const double *y, const double *logit, ptrdiff_t n,
                           double *lower, double *upper)
{
    for (ptrdiff_t t = 0; t < n; t += LANES) {
        link_values at = evaluate_link(DG_LOGIT, v_mul(v_set(sign), v_load(logit + t)));
        vec lo = v_min(v_set(1), v_fma(at.survival, v_load(lower + t), at.cdf));
        v_store(lower + t, v_keep(v_less(v_set(0), v_load(y + t)), lo));
        v_store(upper + t, v_min(v_set(1), v_fma(at.survival, v_load(upper + t), at.cdf)));
    }
}
