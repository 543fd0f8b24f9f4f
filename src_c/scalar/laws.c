/* The probabilities of one row's law, at counts of any size. */
#include <math.h>

#include "discgof.h"
#include "vector/coefficients.h"

/* Each law is a ratio of negative binomial or Poisson terms, so it shares their accuracy, and it
 * is a smooth function of k between the whole numbers too. */
double dg_negbin_log_pmf(const dg_law *law, double k)
{
    return k < 0 ? -INFINITY : dg_count_log_pmf(k, law->mu, law->alpha);
}

double dg_negbin1_log_pmf(const dg_law *law, double k)
{
    return k < 0 ? -INFINITY : dg_count_log_pmf(k, law->mu, law->alpha / law->mu);
}

double dg_genpoisson_log_pmf(const dg_law *law, double k)
{
    double mu = law->mu, alpha = law->alpha, rate = mu + alpha * k;

    if (k < 0) return -INFINITY;
    if (k == 0) return -mu / (1 + alpha);
    if (k == 1) return log(mu) - log1p(alpha) - rate / (1 + alpha);
    return rate > 0 ? log(mu / rate) + dg_count_log_pmf(k, rate / (1 + alpha), 0) : -INFINITY;
}

double dg_binomial_log_pmf(const dg_law *law, double k)
{
    double p = law->mu, alpha = law->alpha, m = law->trials;

    if (k < 0 || k > m) return -INFINITY;
    if (m == 0) return 0;
    return dg_count_log_pmf(k, m * p, alpha / p) - dg_count_log_pmf(m, m, alpha) +
           dg_count_log_pmf(m - k, m * law->q, alpha / law->q);
}

/* A law whose terms are to be summed: its moments, and the top of its support. */
typedef struct {
    dg_log_pmf log_pmf;
    const dg_law *parameters;
    double mean, sd, top;
} summand;

static double pmf(const summand *law, double k) { return exp(law->log_pmf(law->parameters, k)); }

static double add_up(const summand *law, double from, double to)
{
    double sum = 0;
    for (; from < to; from++) sum += pmf(law, from);
    return sum;
}

/* What the midpoint rule's Euler-Maclaurin series adds to an integral that ends at k - 1/2. */
static double end_correction(const summand *law, double k)
{
    double inner = pmf(law, k) - pmf(law, k - 1), outer = pmf(law, k + 1) - pmf(law, k - 2);
    return 17. / 5760 * (outer - 3 * inner) - inner / 24;
}

/* The terms within this of an end of the support may be rough, and are added one by one. */
#define ROUGH 48
#define NEGLIGIBLE -30 /* as a log */

/* P(Y < k), to about 1e-9 and in a time that grows only with log k. The terms are integrated over
 * panels that widen away from the mean and from the ends of the support. */
static double sum_below(const summand *law, double k)
{
    double mean = law->mean, sd = law->sd, top = law->top;
    double from = floor(mean - 9 * sd), to = k < top - ROUGH ? k : top - ROUGH, sum = 0;

    if (from > k - 1) from = k - 1;
    while (from > 0 && law->log_pmf(law->parameters, from) + log(sd + 1) > NEGLIGIBLE)
        from -= ceil(4 * sd);
    if (from < 0) from = 0;
    if (k - from < 4 * ROUGH || to < from + ROUGH) return add_up(law, from, k);
    if (from < ROUGH) {
        sum = add_up(law, from, ROUGH);
        from = ROUGH;
    }
    sum += add_up(law, to, k) + end_correction(law, to) - end_correction(law, from);
    for (double x = from - 0.5, width; x < to - 0.5; x += width) {
        width = fmax(8 * sd, 0.75 * fabs(x - mean));
        width = fmin(fmin(width, to - 0.5 - x), fmin(3 * x, 0.75 * (top - x)));
        for (int i = 0; i < 24; i++)
            sum += width * LEGENDRE_WEIGHTS[i] * pmf(law, x + width * LEGENDRE_NODES[i]);
    }
    return sum;
}

double dg_genpoisson_below(const dg_law *law, double k)
{
    double sd = sqrt(law->mu) * (1 + law->alpha);
    summand terms = {dg_genpoisson_log_pmf, law, law->mu, sd, INFINITY};
    return sum_below(&terms, k);
}

double dg_binomial_below(const dg_law *law, double k)
{
    double mean = law->trials * law->mu;
    double sd = sqrt(mean * law->q * (1 + law->alpha * law->trials) / (1 + law->alpha));
    summand terms = {dg_binomial_log_pmf, law, mean, sd, law->trials};
    return sum_below(&terms, k);
}
