/* Ordered probabilities too small for a double, worked in logs. */
#include <math.h>

#include "discgof.h"

/* log F, the hazard f / F, and excess = f / F - f' / f, far into a lower tail. */
typedef struct {
    double log_cdf, hazard, excess;
} tail;

static tail lower_tail(int link, double x)
{
    tail at = {x, 1, 0}; /* the logistic and cloglog tails are exp(x) to all digits */

    if (link == DG_PROBIT) {
        /* Laplace's continued fraction for Mills' ratio. */
        for (int k = 12; k > 0; k--) at.excess = k / (at.excess - x);
        at.hazard = at.excess - x;
        at.log_cdf = -0.5 * x * x - 0.9189385332046727 - log(at.hazard);
    } else if (link == DG_LOGLOG) {
        at.hazard = exp(-x);
        at.log_cdf = -at.hazard;
        at.excess = 1;
    }
    return at;
}

/* Returns log(F(a) - F(b)) and stores its derivatives at row t. Ends that are out of order or
 * not numbers give minus infinity. */
double dg_far_interval(int link, double a, double b, const dg_rows *out, ptrdiff_t t)
{
    /* An interval in the upper tail is the mirror image of one in the lower tail. */
    int mirror = b > 0;
    int image = !mirror || link < DG_CLOGLOG ? link : DG_CLOGLOG + DG_LOGLOG - link;
    double inner = mirror ? -b : a, outer = mirror ? -a : b;
    double ratio = 0, inner_score, outer_score = 0, inner_info, outer_info = 0;
    tail at;

    if (!(outer < inner && inner < -5)) return -INFINITY;
    at = lower_tail(image, inner);
    if (outer > -INFINITY) {
        tail beyond = lower_tail(image, outer);
        ratio = exp(beyond.log_cdf - at.log_cdf);
        if (ratio > 0) {
            outer_score = -beyond.hazard * ratio / (1 - ratio);
            outer_info = outer_score * (outer_score - beyond.hazard + beyond.excess);
        }
    }
    inner_score = at.hazard / (1 - ratio);
    inner_info = inner_score * (inner_score * ratio + at.excess);

    dg_score(out, DG_UPPER)[t] = mirror ? -outer_score : inner_score;
    dg_score(out, DG_LOWER)[t] = mirror ? -inner_score : outer_score;
    dg_info(out, DG_UPPER, DG_UPPER)[t] = mirror ? outer_info : inner_info;
    dg_info(out, DG_LOWER, DG_LOWER)[t] = mirror ? inner_info : outer_info;
    dg_info(out, DG_LOWER, DG_UPPER)[t] = inner_score * outer_score;
    return at.log_cdf + log1p(-ratio);
}
