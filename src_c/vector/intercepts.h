/* Sums over the nodes u of one unit's intercept. Their number n is a multiple of DG_PAD.
 * `growth` is exp(sigma u): times exp(index), it gives a row's mean or odds at every node. */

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
    for (ptrdiff_t q = 0; q < n; q += LANES) {
        /* The term is exp(-mean) mean^j, which is at most (j / e)^j and so cannot overflow. */
        vec mean = v_mul(v_set(mu), v_load(growth + q)), sum = v_set(0);
        vec term = v_mul(v_load(weights + q), v_exp(v_negate(mean)));
        for (ptrdiff_t j = 0; j < k; j++) {
            sum = v_fma(term, v_set(inverse_factorial[j]), sum);
            term = v_mul(term, mean);
        }
        below = v_add(below, sum);
        mass = v_add(mass, term);
    }
    *lower = v_sum(below);
    *upper = *lower + v_sum(mass) * inverse_factorial[k];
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

/* Adds to `logs` the log of the chance that all of `count` trials fail. One log serves them all,
 * so the product of 1 + odds * growth must not overflow. */
static void logistic_logs(const double *odds, ptrdiff_t count, const double *growth, ptrdiff_t n,
                          double *logs)
{
    for (ptrdiff_t q = 0; q < n; q += LANES) {
        vec grown = v_load(growth + q), product = v_set(1);
        for (ptrdiff_t i = 0; i < count; i++)
            product = v_mul(product, v_fma(v_set(odds[i]), grown, v_set(1)));
        v_store(logs + q, v_sub(v_load(logs + q), v_log(product)));
    }
}

/* For one trial, adds its score in the log odds to `score` and takes it from `opposite`. The three
 * rows of `powers` are the weights times 1, u and u^2. `means` gets the mean of the score, and then
 * those of the information times 1, u and u^2. */
static void logistic_terms(double odds, int success, const double *growth,
                           const double *const *powers, ptrdiff_t n, double *score, double *opposite,
                           double *means)
{
    const double *weights[3] = {powers[0], powers[1], powers[2]};
    const vec gain = v_set(success ? 1 : 0), loss = v_set(success ? 0 : 1);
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
