/* Count probabilities that stay accurate for large counts. */
#include <math.h>

#include "discgof.h"

#define LOG_TWO_PI 1.8378770664093453

/* log(x!) less Stirling's formula. Small x are first moved up to where the series converges. */
static double stirling_error(double x)
{
    double shift = 0, s;

    if (x < 16) {
        double product = 1, moved = x;
        while (moved < 16) product *= ++moved;
        shift = (moved + 0.5) * log(moved) - (x + 0.5) * log(x) - (moved - x) - log(product);
        x = moved;
    }
    s = 1 / (x * x);
    return shift + (1. / 12 - s * (1. / 360 - s * (1. / 1260 - s * (1. / 1680 - s / 1188)))) / x;
}

/* x log(x / mean) - gap, where gap = x - mean comes from the caller without cancellation. */
static double half_deviance(double x, double mean, double gap)
{
    double v = gap / (x + mean), square = v * v, series = 0;

    if (fabs(v) >= 0.1) return x * log(x / mean) - gap;
    for (int j = 17; j >= 3; j -= 2) series = (series + 1.0 / j) * square;
    return v * (gap + 2 * x * series);
}

/* The saddle-point form of Loader (2000), "Fast and accurate computation of binomial
 * probabilities". No term in it is much larger than the result. */
double dg_count_log_pmf(double k, double mu, double alpha)
{
    double q = 1 / (1 + alpha * mu), spread = 1 + alpha * k, gap = (k - mu) * q, result;

    if (k == 0) return alpha < 1e-200 ? -mu : -log1p(alpha * mu) / alpha;
    result = -stirling_error(k) - 0.5 * (LOG_TWO_PI + log(k * spread)) -
             half_deviance(k, mu * q * spread, gap);
    if (alpha >= 1e-200) {
        double r = 1 / alpha;
        result += stirling_error(k + r) - stirling_error(r) - half_deviance(r, r * q * spread, -gap);
    }
    return result;
}

/* I_x(a, b) B(a, b) / (x^a y^b), with y = 1 - x, by the continued fraction of DiDonato and
 * Morris (1992, ACM TOMS 18). It takes lambda = a - (a + b) x from the caller, so nothing
 * cancels when x is near 1. */
static double beta_fraction(double a, double b, double x, double y, double lambda)
{
    double previous_top = 0, previous_bottom = 1, top = 1, bottom = a / (a + 1) * (lambda + 1);
    double value = top / bottom;

    for (double n = 1; n < 2000; n++) {
        double edge = a + 2 * n - 1, w = n * (b - n) * x / edge, last = value;
        double numerator = (a + n - 1) * (a + b + n - 1) / edge * w * x;
        double denominator = n + w + (a + n) / (edge + 2) * (lambda + 1 + n * (1 + y));
        double next_top = denominator * top + numerator * previous_top;
        double scale = 1 / (denominator * bottom + numerator * previous_bottom);

        previous_top = top * scale;
        previous_bottom = bottom * scale;
        value = top = next_top * scale;
        bottom = 1;
        if (fabs(value - last) <= 1e-15 * value) break;
    }
    return value;
}

/* P(Y < k) = I_q(1 / alpha, k), with q = 1 / (1 + alpha mu), given pmf = P(k). The number of
 * terms is bounded by a function of alpha alone. */
double dg_negbin_below(double k, double mu, double alpha, double pmf)
{
    double r = 1 / alpha, q = 1 / (1 + alpha * mu), p = alpha * mu * q, lambda = (k - mu) * q;

    if (q * (k + r + 2) < r + 1) return k * pmf * beta_fraction(r, k, q, p, -lambda);
    return 1 - k * pmf * beta_fraction(k, r, p, q, lambda);
}
