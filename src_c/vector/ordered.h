/* The ordered family. Category y of row t has probability F(a) - F(b), with a = above[y] -
 * index[t] and b = below[y] - index[t]. The outer cutpoints are infinite. */

/* Rows less likely than this are redone in logs by dg_far_interval. */
#define FAR_PROBABILITY 1e-250

/* Constants for `link` and `binary` let the compiler drop the other cases from a kernel's loop. */
#define SPECIALISED(kernel, ...)                                                               \
    (link == DG_PROBIT  ? (binary ? kernel(DG_PROBIT, 1, __VA_ARGS__)                          \
                                  : kernel(DG_PROBIT, 0, __VA_ARGS__))                         \
     : link == DG_LOGIT ? (binary ? kernel(DG_LOGIT, 1, __VA_ARGS__)                           \
                                  : kernel(DG_LOGIT, 0, __VA_ARGS__))                          \
                        : kernel(link, binary, __VA_ARGS__))

/* Sets a and b in turn for the batch at `first`, and the link there. Without y, `above` and `below`
 * hold a and b themselves, one of each for every row. */
INLINE void evaluate_ends(int link, const double *above, const double *below, const double *index,
                          const double *y, ptrdiff_t first, ptrdiff_t n, vec *ends, link_values *at)
{
    vec exps[2 * BATCH / LANES];
    int count = 0;

    for (ptrdiff_t t = first; t < n && t < first + BATCH; t += LANES) {
        mask live = v_before(t, n);
        vec k = v_keep(live, v_load((y ? y : index) + t)), eta = v_keep(live, v_load(index + t));
        ends[count++] = y ? v_sub(v_gather(above, k), eta) : v_keep(live, v_load(above + t));
        ends[count++] = y ? v_sub(v_gather(below, k), eta) : v_keep(live, v_load(below + t));
    }
    for (int i = 0; i < count; i++) exps[i] = link_exp(link, ends[i]);
    for (int i = 0; i < count; i++) at[i] = finish_link(link, ends[i], exps[i]);
}

/* The same for two categories. One end is infinite, so the link is needed only at the other. */
INLINE void evaluate_binary_ends(int link, double cutpoint, const double *index, const double *y,
                                 ptrdiff_t first, ptrdiff_t n, vec *ends, link_values *at)
{
    const vec one = v_set(1), zero = v_set(0);
    vec x[BATCH / LANES], exps[BATCH / LANES];
    int count = 0;

    for (ptrdiff_t t = first; t < n && t < first + BATCH; t += LANES, count++) {
        x[count] = v_sub(v_set(cutpoint), v_keep(v_before(t, n), v_load(index + t)));
        exps[count] = link_exp(link, x[count]);
    }
    for (int i = 0; i < count; i++) {
        link_values f = finish_link(link, x[i], exps[i]);
        mask over = v_less(zero, v_load(y + first + i * LANES));
        ends[2 * i] = v_select(over, v_set(INFINITY), x[i]);
        ends[2 * i + 1] = v_select(over, x[i], v_set(-INFINITY));
        at[2 * i] = (link_values){v_select(over, one, f.cdf), v_select(over, zero, f.survival),
                                  v_select(over, zero, f.density), f.slope};
        at[2 * i + 1] = (link_values){v_keep(over, f.cdf), v_select(over, f.survival, one),
                                      v_keep(over, f.density), f.slope};
    }
}

INLINE void ordered_terms_of(int link, int binary, const double *above, const double *below,
                             const double *index, const double *y, ptrdiff_t n,
                             const dg_rows *rows, dg_totals *totals)
{
    /* The probabilities are multiplied, with the exponent kept apart, so one log serves all. */
    vec product = v_set(1), exponents = v_set(0), ends[2 * BATCH / LANES];
    link_values at[2 * BATCH / LANES];
    double loglik = 0;
    const dg_rows out = *rows;
    double *upper_score = dg_score(&out, DG_UPPER), *lower_score = dg_score(&out, DG_LOWER);
    double *upper_info = dg_info(&out, DG_UPPER, DG_UPPER);
    double *lower_info = dg_info(&out, DG_LOWER, DG_LOWER);
    double *both = dg_info(&out, DG_LOWER, DG_UPPER);

    for (ptrdiff_t t = 0; t < n; t += LANES) {
        ptrdiff_t i = t % BATCH / LANES * 2;
        if (i == 0 && binary) evaluate_binary_ends(link, above[0], index, y, t, n, ends, at);
        if (i == 0 && !binary) evaluate_ends(link, above, below, index, y, t, n, ends, at);

        mask live = v_before(t, n), usual;
        vec a = ends[i], b = ends[i + 1];
        link_values hi = at[i], lo = at[i + 1];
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
        v_store(upper_score + t, da);
        v_store(lower_score + t, db);
        v_store(upper_info + t, aa);
        v_store(lower_info + t, bb);
        v_store(both + t, ab);
        v_store(out.score + t, v_negate(v_add(da, db)));
        v_store(out.info + t, v_fma(v_set(2), ab, v_add(aa, bb)));
        if (out.value) v_store(out.value + t, v_log(safe));

        if (v_any(v_less(v_keep(usual, p), v_set(FAR_PROBABILITY)))) {
            double lanes[LANES], tops[LANES], bottoms[LANES];
            v_store(lanes, p);
            v_store(tops, a);
            v_store(bottoms, b);
            for (ptrdiff_t s = t; s < t + LANES; s++)
                if (!(lanes[s - t] > FAR_PROBABILITY)) {
                    double value = dg_far_interval(link, tops[s - t], bottoms[s - t], rows, s);
                    loglik += value;
                    if (out.value) out.value[s] = value > DG_IMPOSSIBLE ? value : DG_IMPOSSIBLE;
                    out.score[s] = -upper_score[s] - lower_score[s];
                    out.info[s] = upper_info[s] + lower_info[s] + 2 * both[s];
                }
        }
    }
    loglik += v_sum(v_fma(exponents, v_set(LN2), v_log(product)));
    totals->loglik += loglik;
    totals->size += 8 * ((double)n - loglik);
}

/* Adds the log-likelihood to totals, and stores each row's terms. Those between the index and
 * a cutpoint follow from the rest, and are stored only together with the values. If it is
 * `binary`, there are two categories and above[0] is finite. */
static void ordered_terms(int link, int binary, const double *above, const double *below,
                          const double *index, const double *y, ptrdiff_t n, const dg_rows *out,
                          dg_totals *totals)
{
    SPECIALISED(ordered_terms_of, above, below, index, y, n, out, totals);
    for (ptrdiff_t t = 0; t < n && out->value; t += LANES)
        for (int c = DG_UPPER; c <= DG_LOWER; c++)
            v_store(dg_info(out, c, 0) + t,
                    v_negate(v_add(v_load(dg_info(out, c, c) + t),
                                   v_load(dg_info(out, DG_LOWER, DG_UPPER) + t))));
}

INLINE vec precision_at(const double *log_scale, ptrdiff_t t, ptrdiff_t n)
{
    return v_exp(v_clamp(v_negate(v_keep(v_before(t, n), v_load(log_scale + t))), -300, 300));
}

/* An end that is infinite has no derivatives, so zero can stand for it in their chain rule. */
INLINE vec finite_part(vec x) { return v_keep(v_less(v_abs(x), v_set(1e300)), x); }

/* As ordered_terms, where each row has cutpoints and a scale of its own: the ends are
 * (cutpoint - index) / scale. a and b are scratch space. */
static void varying_terms(int link, const double *above, const double *below, const double *index,
                          const double *log_scale, ptrdiff_t n, double *a, double *b,
                          const dg_rows *out, dg_totals *totals)
{
    for (ptrdiff_t t = 0; t < n; t += LANES) {
        vec k = precision_at(log_scale, t, n), eta = v_load(index + t);
        v_store(a + t, v_mul(k, v_sub(v_load(above + t), eta)));
        v_store(b + t, v_mul(k, v_sub(v_load(below + t), eta)));
    }
    ordered_terms_of(link, 0, a, b, index, NULL, n, out, totals);
    for (ptrdiff_t t = 0; t < n; t += LANES) {
        vec k = precision_at(log_scale, t, n), k2 = v_mul(k, k);
        vec end[2], both = v_load(dg_info(out, DG_LOWER, DG_UPPER) + t);
        vec scale_score = v_set(0), scale_info = v_set(0), with_index = v_set(0);

        end[0] = finite_part(v_load(a + t));
        end[1] = finite_part(v_load(b + t));
        for (int e = 0; e < 2; e++) {
            int c = DG_UPPER + e;
            vec score = v_load(dg_score(out, c) + t), own = v_load(dg_info(out, c, c) + t);
            vec pull = v_fnma(both, end[1 - e], v_fnma(own, end[e], score));
            scale_score = v_fnma(end[e], score, scale_score);
            scale_info = v_fnma(end[e], pull, scale_info);
            with_index = v_fnma(k, pull, with_index);
            v_store(dg_score(out, c) + t, v_mul(k, score));
            v_store(dg_info(out, c, c) + t, v_mul(k2, own));
            v_store(dg_info(out, c, 0) + t, v_negate(v_mul(k2, v_add(own, both))));
            v_store(dg_info(out, DG_SCALE, c) + t, v_mul(k, pull));
        }
        v_store(out->score + t, v_mul(k, v_load(out->score + t)));
        v_store(out->info + t, v_mul(k2, v_load(out->info + t)));
        v_store(dg_info(out, DG_LOWER, DG_UPPER) + t, v_mul(k2, both));
        v_store(dg_score(out, DG_SCALE) + t, scale_score);
        v_store(dg_info(out, DG_SCALE, 0) + t, with_index);
        v_store(dg_info(out, DG_SCALE, DG_SCALE) + t, scale_info);
    }
}

/* For the cutpoint between categories `under` and `over`: stores -d2l/dindex dcutpoint for each
 * row, and returns in sums its score, its information, and its joint information with the
 * cutpoint before it. */
static void cutpoint_terms(const double *y, ptrdiff_t n, double under, double over,
                           const dg_rows *rows, double *cross, double *sums)
{
    vec score = v_set(0), info = v_set(0), joint = v_set(0);
    const dg_rows in = *rows;

    for (ptrdiff_t t = 0; t < n; t += LANES) {
        vec k = v_load(y + t), both = v_load(dg_info(&in, DG_LOWER, DG_UPPER) + t);
        mask is_under = v_equal(k, v_set(under)), is_over = v_equal(k, v_set(over));
        vec own = v_select(is_under, v_load(dg_info(&in, DG_UPPER, DG_UPPER) + t),
                           v_keep(is_over, v_load(dg_info(&in, DG_LOWER, DG_LOWER) + t)));
        vec shared = v_keep(is_under, both);
        score = v_add(score, v_select(is_under, v_load(dg_score(&in, DG_UPPER) + t),
                                      v_keep(is_over, v_load(dg_score(&in, DG_LOWER) + t))));
        info = v_add(info, own);
        joint = v_add(joint, shared);
        v_store(cross + t, v_negate(v_add(own, v_select(is_over, both, shared))));
    }
    sums[0] = v_sum(score);
    sums[1] = v_sum(info);
    sums[2] = v_sum(joint);
}

INLINE void ordered_intervals_of(int link, int binary, const double *above, const double *below,
                                 const double *index, const double *y, ptrdiff_t n, double *lower,
                                 double *upper)
{
    vec ends[2 * BATCH / LANES];
    link_values at[2 * BATCH / LANES];

    for (ptrdiff_t t = 0; t < n; t += LANES) {
        ptrdiff_t i = t % BATCH / LANES * 2;
        if (i == 0 && binary) evaluate_binary_ends(link, above[0], index, y, t, n, ends, at);
        if (i == 0 && !binary) evaluate_ends(link, above, below, index, y, t, n, ends, at);
        v_store(lower + t, at[i + 1].cdf);
        v_store(upper + t, v_max(at[i + 1].cdf, at[i].cdf));
    }
}

static void ordered_intervals(int link, int binary, const double *above, const double *below,
                              const double *index, const double *y, ptrdiff_t n, double *lower,
                              double *upper)
{
    SPECIALISED(ordered_intervals_of, above, below, index, y, n, lower, upper);
}

static void varying_intervals(int link, const double *above, const double *below,
                              const double *index, const double *log_scale, ptrdiff_t n,
                              double *lower, double *upper)
{
    for (ptrdiff_t t = 0; t < n; t += LANES) {
        vec k = precision_at(log_scale, t, n), eta = v_load(index + t);
        vec lo = evaluate_link(link, v_mul(k, v_sub(v_load(below + t), eta))).cdf;
        vec hi = evaluate_link(link, v_mul(k, v_sub(v_load(above + t), eta))).cdf;
        v_store(lower + t, lo);
        v_store(upper + t, v_max(lo, hi));
    }
}
