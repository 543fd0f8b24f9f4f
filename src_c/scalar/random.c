#include "random.h"

#include <math.h>

#include "discgof.h"

#define LARGEST_MEAN 1e15

/* The bijective finaliser of SplitMix64 (Steele, Lea and Flood 2014). */
static uint64_t mix(uint64_t z)
{
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9ULL;
    z = (z ^ z >> 27) * 0x94d049bb133111ebULL;
    return z ^ z >> 31;
}

void dg_seed(dg_stream *stream, const uint64_t *key, uint64_t replicate, uint64_t purpose)
{
    const uint64_t golden = 0x9e3779b97f4a7c15ULL;
    for (uint64_t i = 0; i < 4; i++)
        stream->s[i] = mix(mix(key[i] + golden * (4 * replicate + i)) + golden * purpose);
}

static double invert(double u, double mu, double alpha)
{
    double factor = mu / (1 + alpha * mu), k = 0;
    double term = exp(alpha < 1e-200 ? -mu : -log1p(alpha * mu) / alpha);

    for (u -= term; u > 0 && term > 1e-20; k++) {
        term *= factor * ((1 + alpha * k) / (k + 1));
        u -= term;
    }
    return k;
}

/* Marsaglia's polar method. */
static double normal(dg_stream *stream)
{
    for (;;) {
        double x = 2 * dg_uniform(stream) - 1, y = 2 * dg_uniform(stream) - 1, s = x * x + y * y;
        if (s < 1) return x * sqrt(-2 * log(s) / s);
    }
}

/* Marsaglia and Tsang (2000, ACM TOMS 26). */
static double gamma_variate(dg_stream *stream, double shape)
{
    double boost = shape < 1 ? pow(dg_uniform(stream), 1 / shape) : 1;
    double d = (shape < 1 ? shape + 1 : shape) - 1. / 3, c = 1 / sqrt(9 * d);

    for (;;) {
        double x = normal(stream), root = 1 + c * x, v = root * root * root;
        double u = dg_uniform(stream);
        if (root > 0 && (u < 1 - 0.0331 * x * x * x * x ||
                         log(u) < 0.5 * x * x + d * (1 - v + log(v))))
            return boost * d * v;
    }
}

/* The transformed rejection of Hormann (1993, Insurance: Mathematics and Economics 12). */
static double large_poisson(dg_stream *stream, double mu)
{
    double b = 0.931 + 2.53 * sqrt(mu), a = -0.059 + 0.02483 * b;
    double height = 1.1239 + 1.1328 / (b - 3.4), squeeze = 0.9277 - 3.6224 / (b - 2);

    for (;;) {
        double u = dg_uniform(stream) - 0.5, v = dg_uniform(stream), edge = 0.5 - fabs(u);
        double k = floor((2 * a / edge + b) * u + mu + 0.43);
        if (edge >= 0.07 && v <= squeeze) return k;
        if (k < 0 || (edge < 0.013 && v > edge)) continue;
        if (log(v * height / (a / (edge * edge) + b)) <= dg_count_log_pmf(k, mu, 0)) return k;
    }
}

static double negbin(dg_stream *stream, double u, double mu, double alpha)
{
    if (mu < DG_INVERT && alpha * mu < DG_INVERT) return invert(u, mu, alpha);
    /* Mixing is skipped where it would add under 1e-12 of the variance. */
    if (mu < LARGEST_MEAN && alpha * mu > 1e-12) mu *= alpha * gamma_variate(stream, 1 / alpha);
    if (!(mu < LARGEST_MEAN)) return -1;
    return mu < DG_INVERT ? invert(u, mu, 0) : large_poisson(stream, mu);
}

double dg_draw_negbin(dg_stream *stream, double u, const dg_law *law)
{
    return negbin(stream, u, law->mu, law->alpha);
}

double dg_draw_negbin1(dg_stream *stream, double u, const dg_law *law)
{
    return law->mu > 1e-200 ? negbin(stream, u, law->mu, law->alpha / law->mu) : 0;
}

/* The rejection method of Devroye (1987, Computing 39) for a log-concave law, whose mode is
 * found by climbing from `near`. It takes about four trials. */
static double log_concave(dg_stream *stream, dg_log_pmf log_pmf, const dg_law *law, double near)
{
    double mode = floor(near), peak = log_pmf(law, mode), next, height, flat;

    for (int way = -1; way <= 1; way += 2)
        for (int i = 0; i < 8 && (next = log_pmf(law, mode + way)) > peak; i++) {
            mode += way;
            peak = next;
        }
    height = exp(peak);
    if (!(height > 0)) return -1;
    flat = 1 + height / 2;
    for (;;) {
        double tail = dg_uniform(stream) * (1 + flat) > flat ? -log(dg_uniform(stream)) : 0;
        double far = floor((tail > 0 ? flat + tail : flat * dg_uniform(stream)) / height + 0.5);
        double k = dg_uniform(stream) < 0.5 ? mode - far : mode + far;
        if (log(dg_uniform(stream)) - tail <= log_pmf(law, k) - peak) return k;
    }
}

/* With alpha >= 0 it is the whole offspring of a Poisson branching process (Consul 1989). */
double dg_draw_genpoisson(dg_stream *stream, double u, const dg_law *law)
{
    double total = 0, born;

    if (!(law->mu < LARGEST_MEAN)) return -1;
    if (law->alpha < 0) return log_concave(stream, dg_genpoisson_log_pmf, law, law->mu);
    for (born = negbin(stream, u, law->mu / (1 + law->alpha), 0); born > 0;) {
        if (law->alpha > 1e6) return -1; /* the process would hardly ever die out */
        total += born;
        born = negbin(stream, dg_uniform(stream), born * law->alpha / (1 + law->alpha), 0);
    }
    return born < 0 ? -1 : total;
}

static double binomial(dg_stream *stream, double u, double trials, double p, double q)
{
    double k = 0, term, odds = p / q;
    dg_law law = {p, 0, trials, q};

    if (p > q) return trials - binomial(stream, 1 - u, trials, q, p);
    if (trials <= 1 || !(p > 0)) return trials * (u > q);
    if (trials * p >= DG_INVERT)
        return log_concave(stream, dg_binomial_log_pmf, &law, (trials + 1) * p);
    term = exp(trials * log1p(-p));
    for (u -= term; u > 0 && term > 1e-20 && k < trials; k++) {
        term *= odds * ((trials - k) / (k + 1));
        u -= term;
    }
    return k;
}

/* In logs, since the variate of a tiny shape underflows. */
static double log_gamma_variate(dg_stream *stream, double shape)
{
    double boost = log(dg_uniform(stream)) / shape;
    return boost + log(gamma_variate(stream, shape + 1));
}

double dg_draw_binomial(dg_stream *stream, double u, const dg_law *law)
{
    double p = law->mu, q = law->q;

    if (law->alpha * law->trials > 1e-12 && p > 1e-200 && q > 1e-200) {
        double logit = log_gamma_variate(stream, p / law->alpha);
        logit -= log_gamma_variate(stream, q / law->alpha);
        p = 1 / (1 + exp(-logit));
        q = 1 / (1 + exp(logit));
    }
    return binomial(stream, u, law->trials, p, q);
}
