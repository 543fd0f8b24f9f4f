/* Sums over the nodes u of one unit's intercept. Their number n is a multiple of DG_PAD.
 * `growth` is exp(sigma u): times exp(index), it gives a row's mean or odds at every node. */

/* Evenly spaced nodes, with the log of their normal prior, and their growth, which is geometric. */
static void even_nodes(double low, double step, double sigma, ptrdiff_t n, double *nodes,
                       double *prior, double *growth)
{
    const vec first = v_fma(v_lanes(), v_set(step), v_set(low));
    const vec ratio = v_exp(v_set(sigma * step * LANES));
    vec grown = v_exp(v_mul(v_set(sigma), first));

    for (ptrdiff_t q = 0; q < n; q += LANES, grown = v_mul(grown, ratio)) {
        vec u = v_fma(v_set((double)q), v_set(step), first);
        v_store(nodes + q, u);
        v_store(prior + q, v_mul(v_mul(u, v_set(-0.5)), u));
        v_store(growth + q, grown);
    }
}

/* The largest value that is not NaN. */
static double largest(const double *x, ptrdiff_t n)
{
    vec top = v_set(-INFINITY);

    for (ptrdiff_t q = 0; q < n; q += LANES) top = v_max(v_load(x + q), top);
    return v_largest(top);
}

/* Over the inner nodes above `level`, the most of their height times minus the second difference.
 * It needs at least 2 * DG_PAD nodes. */
static double roughness(const double *logs, ptrdiff_t n, double level)
{
    vec worst = v_set(0);

    for (ptrdiff_t q = 0; q < n; q += LANES) {
        /* The first and the last vector move inwards by a node. */
        const double *at = logs + q + (q == 0) - (q + LANES == n);
        vec here = v_load(at), height = v_sub(here, v_set(level));
        vec bend = v_sub(v_add(here, here), v_add(v_load(at - 1), v_load(at + 1)));
        worst = v_max(v_keep(v_less(v_set(0), height), v_mul(height, bend)), worst);
    }
    return v_largest(worst);
}

/* Sets weights that add up to 1, in proportion to exp(logs - top). Returns the sum of those. */
static double normalise(const double *logs, ptrdiff_t n, double top, double *weights)
{
    vec sum = v_set(0), inverse;
    double total;

    for (ptrdiff_t q = 0; q < n; q += LANES) {
        vec weight = v_exp(v_sub(v_load(logs + q), v_set(top)));
        v_store(weights + q, weight);
        sum = v_add(sum, weight);
    }
    total = v_sum(sum);
    inverse = v_set(1 / total);
    for (ptrdiff_t q = 0; q < n; q += LANES)
        v_store(weights + q, v_mul(v_load(weights + q), inverse));
    return total;
}

/* The weighted means of P(Y < k) and P(Y <= k), for a Poisson count and k <= DG_SERIES. */
static void poisson_mean_ends(ptrdiff_t k, double mu, const double *growth, const double *weights,
                              ptrdiff_t n, double *lower, double *upper)
{
    double inverse_factorial[DG_SERIES + 1];
    vec below = v_set(0), mass = v_set(0);

    inverse_factorial[0] = 1;
    for (ptrdiff_t j = 1; j <= k; j++)
        inverse_factorial[j] = inverse_factorial[j - 1] * (1.0 / (double)j);
    for (ptrdiff_t q = 0; q < n; q += DG_PAD) {
        vec mean[DG_PAD / LANES], term[DG_PAD / LANES], sum[DG_PAD / LANES];

        for (int i = 0; i < DG_PAD / LANES; i++) {
            mean[i] = v_mul(v_set(mu), v_load(growth + q + i * LANES));
            term[i] = v_mul(v_load(weights + q + i * LANES), v_exp(v_negate(mean[i])));
            sum[i] = v_set(0);
        }
        /* A term is exp(-mean) mean^j, which is at most (j / e)^j and so cannot overflow. */
        for (ptrdiff_t j = 0; j < k; j++)
            for (int i = 0; i < DG_PAD / LANES; i++) {
                sum[i] = v_fma(term[i], v_set(inverse_factorial[j]), sum[i]);
                term[i] = v_mul(term[i], mean[i]);
            }
        for (int i = 0; i < DG_PAD / LANES; i++) {
            below = v_add(below, sum[i]);
            mass = v_add(mass, term[i]);
        }
    }
    *lower = v_sum(below);
    *upper = *lower + v_sum(mass) * inverse_factorial[k];
}

/* For a Poisson unit with these totals, x = mu * growth is the expected total at a node, and
 * h = u (y - x) the score of sigma. Sets the means of x, u x, u^2 x and h; then the variance of x,
 * its covariance with h, and the variance of h. `moments` has room for 8. */
static void poisson_moments(double y, double mu, const double *nodes, const double *growth,
                            const double *weights, ptrdiff_t n, double *moments)
{
    vec means[4] = {v_set(0), v_set(0), v_set(0), v_set(0)};
    vec spreads[4] = {v_set(0), v_set(0), v_set(0), v_set(0)};

    for (ptrdiff_t q = 0; q < n; q += LANES) {
        vec u = v_load(nodes + q), x = v_mul(v_set(mu), v_load(growth + q));
        vec weight = v_load(weights + q), weight_u = v_mul(weight, u);
        means[0] = v_fma(weight, x, means[0]);
        means[1] = v_fma(weight_u, x, means[1]);
        means[2] = v_fma(v_mul(weight_u, u), x, means[2]);
        means[3] = v_fma(weight_u, v_sub(v_set(y), x), means[3]);
    }
    v_sums(means, moments);
    for (ptrdiff_t q = 0; q < n; q += LANES) {
        vec x = v_mul(v_set(mu), v_load(growth + q)), weight = v_load(weights + q);
        vec x_gap = v_sub(x, v_set(moments[0]));
        vec h_gap = v_fma(v_load(nodes + q), v_sub(v_set(y), x), v_set(-moments[3]));
        /* The weight comes first: where a square would overflow, it is zero. */
        spreads[0] = v_fma(v_mul(weight, x_gap), x_gap, spreads[0]);
        spreads[1] = v_fma(v_mul(weight, x_gap), h_gap, spreads[1]);
        spreads[2] = v_fma(v_mul(weight, h_gap), h_gap, spreads[2]);
    }
    v_sums(spreads, moments + 4);
}

/* The weighted means of P(Y < k) and P(Y <= k) for k <= DG_SERIES, where Y counts the successes in
 * `size` trials if it is `binomial`, and else those before `size` failures. With p the chance of a
 * success and q = 1 - p, P(j) is c_j p^j times q^(size - j) or q^size. */
static void trials_mean_ends(ptrdiff_t k, double size, int binomial, double odds,
                             const double *growth, const double *weights, ptrdiff_t n,
                             double *lower, double *upper)
{
    const vec one = v_set(1), power = v_set(binomial ? (double)k - size : -size);
    double c[DG_SERIES + 1];
    vec below = v_set(0), mass = v_set(0);

    c[0] = 1;
    for (ptrdiff_t j = 0; j < k; j++)
        c[j + 1] = c[j] * ((size + (double)(binomial ? -j : j)) / (double)(j + 1));
    for (ptrdiff_t first = 0; first < n; first += BATCH) {
        const int count = (int)((n - first < BATCH ? n - first : BATCH) / LANES);
        vec last[BATCH / LANES];

        for (int i = 0; i < count; i++)
            last[i] = v_log(v_fma(v_set(odds), v_load(growth + first + i * LANES), one));
        for (int i = 0; i < count; i++)
            last[i] = v_mul(v_load(weights + first + i * LANES), v_exp(v_mul(power, last[i])));
        for (int i = 0; i < count; i++) {
            vec grown = v_mul(v_set(odds), v_load(growth + first + i * LANES));
            vec q = v_div(one, v_add(one, grown)), p = v_mul(grown, q);
            vec shrink = binomial ? q : one, term = one, sum = v_set(0);

            for (ptrdiff_t j = 0; j < k; j++, term = v_mul(term, p))
                sum = v_fma(sum, shrink, v_mul(v_set(c[j]), term));
            below = v_fma(v_mul(sum, shrink), last[i], below);
            mass = v_fma(v_mul(v_set(c[k]), term), last[i], mass);
        }
    }
    *lower = v_sum(below);
    *upper = *lower + v_sum(mass);
}

/* The weighted mean of the chance of failure at these odds of success. */
static double logistic_mean(double odds, const double *growth, const double *weights, ptrdiff_t n)
{
    vec sum = v_set(0);

    for (ptrdiff_t q = 0; q < n; q += LANES) {
        vec outcomes = v_fma(v_set(odds), v_load(growth + q), v_set(1));
        sum = v_add(sum, v_div(v_load(weights + q), outcomes));
    }
    return v_sum(sum);
}

/* Adds to `logs` the log of the chance that all of `count` trials fail, `times` times each. One log
 * serves them all, so the product of 1 + odds * growth must not overflow. */
static void logistic_logs(const double *odds, ptrdiff_t count, double times, const double *growth,
                          ptrdiff_t n, double *logs)
{
    for (ptrdiff_t q = 0; q < n; q += LANES) {
        vec grown = v_load(growth + q), product = v_set(1);
        for (ptrdiff_t i = 0; i < count; i++)
            product = v_mul(product, v_fma(v_set(odds[i]), grown, v_set(1)));
        v_store(logs + q, v_fnma(v_set(times), v_log(product), v_load(logs + q)));
    }
}

/* For trials at one odds, adds their score in the log odds to `score` and takes it from `opposite`.
 * The three rows of `powers` are the weights times 1, u and u^2. `means` gets the mean of the score,
 * and then those of one trial's information times 1, u and u^2. */
static void logistic_terms(double odds, double successes, double failures, const double *growth,
                           const double *const *powers, ptrdiff_t n, double *score, double *opposite,
                           double *means)
{
    const double *weights[3] = {powers[0], powers[1], powers[2]};
    const vec gain = v_set(successes), loss = v_set(failures);
    vec sums[4] = {v_set(0), v_set(0), v_set(0), v_set(0)};

    for (ptrdiff_t q = 0; q < n; q += LANES) {
        vec grown = v_mul(v_set(odds), v_load(growth + q));
        vec fails = v_div(v_set(1), v_add(v_set(1), grown)), succeeds = v_mul(grown, fails);
        vec slope = v_fnma(loss, succeeds, v_mul(gain, fails)), info = v_mul(succeeds, fails);

        v_store(score + q, v_add(v_load(score + q), slope));
        v_store(opposite + q, v_sub(v_load(opposite + q), slope));
        sums[0] = v_fma(v_load(weights[0] + q), slope, sums[0]);
        for (int i = 0; i < 3; i++) sums[1 + i] = v_fma(v_load(weights[i] + q), info, sums[1 + i]);
    }
    v_sums(sums, means);
}
