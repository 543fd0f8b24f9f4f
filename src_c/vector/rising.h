/* A(alpha, y) = sum_{j < y} log(1 + alpha j), with dA/dalpha and -d2A/dalpha2. It takes the place
 * of the gamma functions in the negative binomial and beta-binomial, and holds at alpha = 0. */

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
    log_ratio at = {up0, up1, up2, q};

    if (v_any(small)) {
        vec down2 = POLYNOMIAL(SERIES, v_min(v_set(0.05), z));
        vec down1 = v_mul(v_set(-0.5), v_fma(z, down2, square));
        at.value = v_select(small, v_fnma(z, down1, q), up0);
        at.first = v_select(small, down1, up1);
        at.second = v_select(small, down2, up2);
    }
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

/* Stirling's series holds where x + 1 / alpha is at least RISING_START. Up to RISING_SUMMED terms,
 * a plain sum is quicker. */
#define RISING_START 8
#define RISING_SUMMED 24

/* Stirling's series in h = alpha q, where q = 1 / (1 + alpha x), as a part of the three sums. The
 * first term left out is below 1e-13. */
INLINE void stirling(vec alpha, vec x, vec q, vec out[3])
{
    static const double SERIES[3][6] = { /* over h; its slope; its bend over h */
        {1. / 12, -1. / 360, 1. / 1260, -1. / 1680, 1. / 1188, -691. / 360360},
        {1. / 12, -1. / 120, 1. / 252, -1. / 240, 1. / 132, -691. / 32760},
        {-1. / 60, 1. / 63, -1. / 40, 2. / 33, -691. / 3276, 1},
    };
    vec h = v_mul(alpha, q), h2 = v_mul(h, h), q2 = v_mul(q, q);

    out[0] = v_mul(h, POLYNOMIAL(SERIES[0], h2));
    out[1] = v_mul(q2, POLYNOMIAL(SERIES[1], h2));
    out[2] = v_fnma(v_mul(v_mul(q2, q2), h), POLYNOMIAL(SERIES[2], h2),
                    v_mul(v_add(out[1], out[1]), v_mul(x, q)));
}

/* The Euler-Maclaurin form of the three sums at x, up to constants. */
INLINE void rising_beyond(vec alpha, vec x, vec out[3])
{
    vec z = v_mul(alpha, x), sum = v_add(v_set(1), z), half = v_set(0.5);
    log_ratio L = evaluate_log_ratio(z);
    vec xq = v_mul(x, L.inverse), x2 = v_mul(x, x);

    stirling(alpha, x, L.inverse, out);
    out[0] = v_fma(x, v_fma(sum, L.value, v_set(-1)), v_fnma(v_mul(half, z), L.value, out[0]));
    out[1] = v_fma(x2, v_fma(sum, L.first, L.value), v_fnma(half, xq, out[1]));
    out[2] = v_fnma(v_mul(x2, x), v_fma(sum, L.second, v_add(L.first, L.first)),
                    v_fnma(v_mul(half, xq), xq, out[2]));
}

/* Moves the three sums from `start` to k, in the lanes where k is the larger. */
INLINE void extend_rising(vec alpha, double start, vec k, vec A[3])
{
    mask large = v_less(v_set(start), k);
    if (v_any(large)) {
        vec far[3], base[3];
        rising_beyond(alpha, k, far);
        rising_beyond(alpha, v_set(start), base);
        for (int i = 0; i < 3; i++) A[i] = v_add(A[i], v_keep(large, v_sub(far[i], base[i])));
    }
}

/* The three sums where each lane has an alpha of its own, of at most about 1e90. */
static void rising(vec alpha, vec k, vec A[3])
{
    vec product = v_set(1), exponents = v_set(0), slope = v_set(0), info = v_set(0);
    double top = v_largest(k);

    if (top > RISING_SUMMED && !v_any(v_less(v_set(1. / RISING_START), alpha))) {
        vec base[3]; /* at x = 0, only the series is left */
        rising_beyond(alpha, k, A);
        stirling(alpha, v_set(0), v_set(1), base);
        for (int i = 0; i < 3; i++) A[i] = v_keep(v_less(v_set(1), k), v_sub(A[i], base[i]));
        return;
    }
    if (!(top <= RISING_SUMMED)) top = RISING_START;
    for (double j = 1; j < top; j++) {
        vec step = v_keep(v_less(v_set(j), k), v_set(j)), exponent;
        vec factor = v_fma(alpha, step, v_set(1)), term = v_div(step, factor);
        product = v_split(v_mul(product, factor), &exponent);
        exponents = v_add(exponents, exponent);
        slope = v_add(slope, term);
        info = v_fma(term, term, info);
    }
    A[0] = v_fma(exponents, v_set(LN2), v_log(product));
    A[1] = slope;
    A[2] = info;
    extend_rising(alpha, top, k, A);
}

/* The last call of `rising`. At the nodes of a quadrature, one row fills many vectors in turn. */
typedef struct {
    vec alpha, k, A[3];
} last_rising;

INLINE const vec *rising_again(last_rising *last, vec alpha, vec k)
{
    if (v_any(v_less(v_set(0), v_add(v_abs(v_sub(alpha, last->alpha)), v_abs(v_sub(k, last->k)))))) {
        last->alpha = alpha, last->k = k;
        rising(alpha, k, last->A);
    }
    return last->A;
}
