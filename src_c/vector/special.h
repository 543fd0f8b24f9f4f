/* Vector exp and log, and the four link distributions. Relative errors are below 1e-13 wherever
 * the result exceeds 1e-300; smaller results may be flushed to zero. */

#define LN2 0.6931471805599453
#define LN2_HIGH 0.6931471803691238 /* 32 bits, so its product with an exponent is exact */
#define LN2_LOW 1.9082149292705877e-10
#define NORMAL_PEAK 0.3989422804014327

/* Horner's rule on the even and the odd powers: two chains halve the latency. */
INLINE vec polynomial(const double *c, int count, vec x)
{
    vec square = v_mul(x, x), top = v_set(c[count - 1]), next = v_set(c[count - 2]);
    for (int i = count - 3; i >= 0; i -= 2) top = v_fma(top, square, v_set(c[i]));
    for (int i = count - 4; i >= 0; i -= 2) next = v_fma(next, square, v_set(c[i]));
    return count % 2 ? v_fma(next, x, top) : v_fma(top, x, next);
}
#define POLYNOMIAL(table, x) polynomial(table, (int)(sizeof table / sizeof table[0]), x)

/* exp(x) = power * (1 + result), where power = 2^k and |x - k log 2| <= log(2) / 2. */
INLINE vec reduced_exp(vec x, vec *power)
{
    const vec shift = v_set(6755399441055744.0 + 1023); /* adding 1.5 * 2^52 rounds */
    vec biased = v_fma(x, v_set(1.4426950408889634), shift), k = v_sub(biased, shift);
    vec r = v_fnma(k, v_set(LN2_LOW), v_fnma(k, v_set(LN2_HIGH), x));
    *power = v_power(biased);
    return v_fma(v_mul(r, r), POLYNOMIAL(EXP, r), r);
}

/* Saturates at exp(709). */
INLINE vec v_exp(vec x)
{
    vec power, rest = reduced_exp(v_clamp(x, -700, 709), &power);
    return v_select(v_less(x, v_set(-700)), v_set(0), v_fma(rest, power, power));
}

INLINE vec v_expm1(vec x)
{
    vec power, rest = reduced_exp(v_clamp(x, -700, 709), &power);
    return v_fma(rest, power, v_sub(power, v_set(1)));
}

/* For positive normal x: log m = 2 atanh((m - 1) / (m + 1)), m within a factor sqrt 2 of 1. */
INLINE vec v_log(vec x)
{
    vec k, m = v_split(x, &k), s, square;
    mask high = v_less(v_set(1.4142135623730951), m);
    m = v_select(high, v_mul(m, v_set(0.5)), m);
    k = v_select(high, v_add(k, v_set(1)), k);
    s = v_div(v_sub(m, v_set(1)), v_add(m, v_set(1)));
    square = v_mul(s, s);
    s = v_add(s, s);
    return v_fma(k, v_set(LN2), v_fma(v_mul(s, square), POLYNOMIAL(ATANH, square), s));
}

/* log(1 + z), given inverse = 1 / (1 + z). The second term returns what 1 + z rounded away. */
INLINE vec log1p_with(vec z, vec inverse)
{
    vec sum = v_add(v_set(1), z);
    return v_fma(v_sub(z, v_sub(sum, v_set(1))), inverse, v_log(sum));
}

INLINE vec v_log1p(vec z) { return log1p_with(z, v_div(v_set(1), v_add(v_set(1), z))); }

INLINE vec normal_density(vec x)
{
    return v_mul(v_set(NORMAL_PEAK), v_exp(v_mul(v_mul(x, v_set(-0.5)), x)));
}

/* The quantile's ratio to 2u - 1 is smooth in sqrt(4 - log(4u(1 - u))). This is that log. */
INLINE vec quantile_log(vec u) { return v_log(v_mul(v_mul(v_set(4), u), v_sub(v_set(1), u))); }

INLINE vec finish_quantile(vec u, vec logged)
{
    vec s = v_sub(v_sqrt(v_sub(v_set(4), logged)), v_set(2));
    vec ratio = v_div(POLYNOMIAL(QUANTILE_TOP, s), POLYNOMIAL(QUANTILE_BOTTOM, s));
    return v_mul(v_fma(v_set(2), u, v_set(-1)), ratio);
}

/* For u in [1e-300, 1). */
INLINE vec normal_quantile(vec u) { return finish_quantile(u, quantile_log(u)); }

/* A link at one point: F, 1 - F without cancellation, the density f, and f' / f. */
typedef struct {
    vec cdf, survival, density, slope;
} link_values;

/* The exponential that a link starts from. */
INLINE vec link_exp(int link, vec x)
{
    if (link == DG_PROBIT) return normal_density(v_min(v_set(40), v_abs(x)));
    if (link == DG_LOGIT) return v_exp(v_negate(v_abs(x)));
    return v_exp(v_min(v_set(7), link == DG_CLOGLOG ? x : v_negate(x)));
}

/* Given z = link_exp(link, x). */
INLINE link_values finish_link(int link, vec x, vec z)
{
    const vec one = v_set(1);
    link_values at;

    if (link == DG_PROBIT || link == DG_LOGIT) {
        mask left = v_less(x, v_set(0));
        vec tail;
        if (link == DG_PROBIT) {
            vec size = v_min(v_set(40), v_abs(x));
            at.density = z;
            at.slope = v_select(left, size, v_negate(size));
            tail = v_mul(at.density,
                         v_div(POLYNOMIAL(MILLS_TOP, size), POLYNOMIAL(MILLS_BOTTOM, size)));
        } else {
            tail = v_div(z, v_add(one, z));
        }
        at.cdf = v_select(left, tail, v_sub(one, tail));
        at.survival = v_select(left, v_sub(one, tail), tail);
        if (link == DG_LOGIT) {
            at.density = v_mul(at.cdf, at.survival);
            at.slope = v_sub(at.survival, at.cdf);
        }
    } else {
        /* The two Gumbel links mirror each other. */
        vec thin = v_exp(v_negate(z)), thick = v_negate(v_expm1(v_negate(z)));
        at.cdf = link == DG_CLOGLOG ? thick : thin;
        at.survival = link == DG_CLOGLOG ? thin : thick;
        at.density = v_mul(z, thin);
        at.slope = link == DG_CLOGLOG ? v_sub(one, z) : v_sub(z, one);
    }
    return at;
}

INLINE link_values evaluate_link(int link, vec x)
{
    return finish_link(link, x, link_exp(link, x));
}

static void map(int function, const double *x, ptrdiff_t n, double *out)
{
    for (ptrdiff_t t = 0; t < n; t += LANES) {
        vec v = v_load(x + t);
        switch (function) {
        case DG_EXP: v = v_exp(v); break;
        case DG_EXPM1: v = v_expm1(v); break;
        case DG_LOG: v = v_log(v); break;
        default: v = v_log1p(v);
        }
        v_store(out + t, v);
    }
}

static void link_cdf(int link, const double *x, ptrdiff_t n, double *cdf, double *survival,
                     double *density)
{
    for (ptrdiff_t t = 0; t < n; t += LANES) {
        link_values at = evaluate_link(link, v_load(x + t));
        v_store(cdf + t, at.cdf);
        v_store(survival + t, at.survival);
        v_store(density + t, at.density);
    }
}

static void link_quantile(int link, const double *u, ptrdiff_t n, double *out)
{
    for (ptrdiff_t t = 0; t < n; t += LANES) {
        vec p = v_load(u + t), x;
        switch (link) {
        case DG_PROBIT: x = normal_quantile(p); break;
        case DG_LOGIT: {
            /* log(p / (1 - p)) from the smaller tail, so that it is accurate near 1/2 too. */
            vec tail = v_min(p, v_sub(v_set(1), p));
            x = v_log1p(v_div(v_fnma(v_set(2), tail, v_set(1)), tail));
            x = v_select(v_less(p, v_set(0.5)), v_negate(x), x);
            break;
        }
        case DG_CLOGLOG: x = v_log(v_negate(v_log1p(v_negate(p)))); break;
        default: x = v_negate(v_log(v_negate(v_log(p))));
        }
        v_store(out + t, x);
    }
}

/* The means of q and of q^2 - 1 over each interval, where q is the normal quantile. They
 * integrate to -phi(q) and -q phi(q). Ends are held within [1e-12, 1 - 1e-12], so |q| <= 7.04:
 * nearer to 1 a double no longer resolves the tail. Where the difference would cancel, the
 * midpoint stands in, with an error below 1e-9. */
static void normal_scores(const double *lower, const double *upper, ptrdiff_t n, double *first,
                          double *second)
{
    for (ptrdiff_t start = 0; start < n; start += BATCH) {
        /* Each vector's lower end and then its upper one; their quantiles, and the density there. */
        vec u[2 * BATCH / LANES], q[2 * BATCH / LANES], f[2 * BATCH / LANES];
        int count = 0;

        for (ptrdiff_t t = start; t < n && t < start + BATCH; t += LANES) {
            u[count++] = v_clamp(v_load(lower + t), 1e-12, 1 - 1e-12);
            u[count++] = v_clamp(v_load(upper + t), 1e-12, 1 - 1e-12);
        }
        for (int i = 0; i < count; i++) q[i] = quantile_log(u[i]);
        for (int i = 0; i < count; i++) q[i] = finish_quantile(u[i], q[i]);
        for (int i = 0; i < count; i++) f[i] = normal_density(q[i]);
        for (int i = 0; i < count; i += 2) {
            ptrdiff_t t = start + i / 2 * LANES;
            vec a = q[i], b = q[i + 1], middle = v_mul(v_add(a, b), v_set(0.5));
            mask narrow = v_less(v_sub(b, a), v_set(2e-5));
            vec inverse = v_div(v_set(1), v_select(narrow, v_set(1), v_sub(u[i + 1], u[i])));
            v_store(first + t, v_select(narrow, middle, v_mul(v_sub(f[i], f[i + 1]), inverse)));
            v_store(second + t, v_select(narrow, v_fma(middle, middle, v_set(-1)),
                                         v_mul(v_fnma(b, f[i + 1], v_mul(a, f[i])), inverse)));
        }
    }
}
