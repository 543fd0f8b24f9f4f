/* The ordered family. Category y of row t has probability F(a) - F(b), with a = above[y] -
 * index[t] and b = below[y] - index[t]. The outer cutpoints are infinite. */

/* Rows less likely than this are redone in logs by dg_far_interval. */
#define FAR_PROBABILITY 1e-250

INLINE void ordered_terms_of(int link, const double *above, const double *below,
                             const double *index, const double *y, ptrdiff_t n, double *score,
                             double *info, const dg_ends *ends, dg_totals *totals)
{
    /* The probabilities are multiplied, with the exponent kept apart, so one log serves all. */
    vec product = v_set(1), exponents = v_set(0);
    double loglik = 0;
    const dg_ends out = *ends;

    for (ptrdiff_t t = 0; t < n; t += LANES) {
        mask live = v_before(t, n), usual;
        vec k = v_keep(live, v_load(y + t)), eta = v_keep(live, v_load(index + t));
        vec b = v_sub(v_gather(below, k), eta);
        link_values hi = evaluate_link(link, v_sub(v_gather(above, k), eta));
        link_values lo = evaluate_link(link, b);
        vec p = v_select(v_less(v_set(0), b), v_sub(lo.survival, hi.survival),
                         v_sub(hi.cdf, lo.cdf));
        vec inverse, da, db, aa, bb, ab, exponent, safe;

        p = v_select(live, p, v_set(1));
        usual = v_less(v_set(FAR_PROBABILITY), p);
        safe = v_select(usual, p, v_set(1));
        product = v_split(v_mul(product, safe), &exponent);
        exponents = v_add(exponents, exponent);

        inverse = v_keep(live, v_div(v_set(1), safe));
        da = v_mul(hi.density, inverse);
        db = v_negate(v_mul(lo.density, inverse));
        aa = v_mul(da, v_sub(da, hi.slope));
        bb = v_mul(db, v_sub(db, lo.slope));
        ab = v_mul(da, db);
        v_store(out.upper_score + t, da);
        v_store(out.lower_score + t, db);
        v_store(out.upper_info + t, aa);
        v_store(out.lower_info + t, bb);
        v_store(out.both + t, ab);
        v_store(score + t, v_negate(v_add(da, db)));
        v_store(info + t, v_fma(v_set(2), ab, v_add(aa, bb)));

        if (v_any(v_less(v_keep(usual, p), v_set(FAR_PROBABILITY)))) {
            double lanes[LANES];
            v_store(lanes, p);
            for (ptrdiff_t s = t; s < t + LANES; s++)
                if (!(lanes[s - t] > FAR_PROBABILITY)) {
                    ptrdiff_t category = (ptrdiff_t)y[s];
                    loglik += dg_far_interval(link, above[category] - index[s],
                                              below[category] - index[s], ends, s);
                    score[s] = -out.upper_score[s] - out.lower_score[s];
                    info[s] = out.upper_info[s] + out.lower_info[s] + 2 * out.both[s];
                }
        }
    }
    loglik += v_sum(v_fma(exponents, v_set(LN2), v_log(product)));
    totals->loglik += loglik;
    totals->size += 8 * ((double)n - loglik);
}

/* Adds the log-likelihood to totals. Stores each row's score dl/dindex, its information
 * -d2l/dindex2, and its derivatives in the two ends. */
static void ordered_terms(int link, const double *above, const double *below, const double *index,
                          const double *y, ptrdiff_t n, double *score, double *info,
                          const dg_ends *ends, dg_totals *totals)
{
    /* A constant link lets the compiler drop the other links from the loop. */
    if (link == DG_PROBIT)
        ordered_terms_of(DG_PROBIT, above, below, index, y, n, score, info, ends, totals);
    else if (link == DG_LOGIT)
        ordered_terms_of(DG_LOGIT, above, below, index, y, n, score, info, ends, totals);
    else
        ordered_terms_of(link, above, below, index, y, n, score, info, ends, totals);
}

/* For the cutpoint between categories `under` and `over`: stores -d2l/dindex dcutpoint for each
 * row, and returns in sums its score, its information, and its joint information with the
 * cutpoint before it. */
static void cutpoint_terms(const double *y, ptrdiff_t n, double under, double over,
                           const dg_ends *ends, double *cross, double *sums)
{
    vec score = v_set(0), info = v_set(0), joint = v_set(0);
    const dg_ends in = *ends;

    for (ptrdiff_t t = 0; t < n; t += LANES) {
        vec k = v_load(y + t), both = v_load(in.both + t);
        mask is_under = v_equal(k, v_set(under)), is_over = v_equal(k, v_set(over));
        vec own = v_select(is_under, v_load(in.upper_info + t),
                           v_keep(is_over, v_load(in.lower_info + t)));
        vec shared = v_keep(is_under, both);
        score = v_add(score, v_select(is_under, v_load(in.upper_score + t),
                                      v_keep(is_over, v_load(in.lower_score + t))));
        info = v_add(info, own);
        joint = v_add(joint, shared);
        v_store(cross + t, v_negate(v_add(own, v_select(is_over, both, shared))));
    }
    sums[0] = v_sum(score);
    sums[1] = v_sum(info);
    sums[2] = v_sum(joint);
}

static void ordered_intervals(int link, const double *above, const double *below,
                              const double *index, const double *y, ptrdiff_t n, double *lower,
                              double *upper)
{
    for (ptrdiff_t t = 0; t < n; t += LANES) {
        vec k = v_keep(v_before(t, n), v_load(y + t)), eta = v_load(index + t);
        vec lo = evaluate_link(link, v_sub(v_gather(below, k), eta)).cdf;
        vec hi = evaluate_link(link, v_sub(v_gather(above, k), eta)).cdf;
        v_store(lower + t, lo);
        v_store(upper + t, v_max(lo, hi));
    }
}
