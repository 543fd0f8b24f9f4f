/* The C core: leaf kernels on pointers and sizes. Nothing here allocates or keeps state.
 *
 * Every array of n values has room for n rounded up to DG_PAD. A kernel may read and overwrite
 * that padding; no result depends on it, except that `products` needs it to be finite. */
#ifndef DISCGOF_H
#define DISCGOF_H

#include <stddef.h>
#include <stdint.h>

#if defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#define DG_X86 1
#endif

#define DG_PAD 8

/* Counts up to here are summed term by term; larger ones take a route of bounded cost. */
#define DG_SERIES 128
#define DG_TABLE 64

/* A count is drawn by inverting its cdf while mu and alpha * mu are both below this. */
#define DG_INVERT 24.0

enum dg_link { DG_PROBIT, DG_LOGIT, DG_CLOGLOG, DG_LOGLOG };
enum dg_function { DG_EXP, DG_EXPM1, DG_LOG, DG_LOG1P };

/* Derivatives of each row's log-likelihood l = log(F(a) - F(b)) in its two ends. */
typedef struct {
    double *upper_score, *lower_score;      /* dl/da, dl/db */
    double *upper_info, *lower_info, *both; /* -d2l/da2, -d2l/db2, -d2l/dadb */
} dg_ends;

/* The second differences of I_t on a grid: w[0], w[1] at first, first + 1, and w[2], w[3] at
 * second, second + 1. Positions run up to the grid's size + 3. */
typedef struct {
    int32_t *first, *second;
    double *w[4];
} dg_kinks;

/* A = sum_{j < y} log(1 + alpha j), dA/dalpha and -d2A/dalpha2, for y = 0 .. DG_TABLE. */
typedef struct {
    double value[DG_TABLE + DG_PAD], slope[DG_TABLE + DG_PAD], info[DG_TABLE + DG_PAD];
} dg_rising;

/* `size` bounds the terms that were added up, and so the rounding error of `loglik`. */
typedef struct {
    double loglik, size, alpha_score, alpha_info;
} dg_totals;

typedef struct {
    double squares, largest;
} dg_norms;

/* The kernels of one instruction set. Each is described where it is defined. */
typedef struct {
    const char *name;

    /* special.h */
    void (*map)(int function, const double *x, ptrdiff_t n, double *out);
    void (*link_cdf)(int link, const double *x, ptrdiff_t n, double *cdf, double *survival,
                     double *density);
    void (*link_quantile)(int link, const double *u, ptrdiff_t n, double *out);
    void (*normal_scores)(const double *lower, const double *upper, ptrdiff_t n, double *first,
                          double *second);

    /* products.h */
    void (*combine)(const double *const *rows, const double *coefficients, ptrdiff_t count,
                    const double *base, ptrdiff_t n, double *out);
    void (*products)(const double *const *left, ptrdiff_t n_left, const double *const *right,
                     ptrdiff_t n_right, const double *weight, ptrdiff_t n, double *out,
                     ptrdiff_t stride);

    /* ordered.h */
    void (*ordered_terms)(int link, const double *above, const double *below, const double *index,
                          const double *y, ptrdiff_t n, double *score, double *info,
                          const dg_ends *ends, dg_totals *totals);
    void (*cutpoint_terms)(const double *y, ptrdiff_t n, double under, double over,
                           const dg_ends *ends, double *cross, double *sums);
    void (*ordered_intervals)(int link, const double *above, const double *below,
                              const double *index, const double *y, ptrdiff_t n, double *lower,
                              double *upper);

    /* counts.h */
    void (*poisson_terms)(const double *index, const double *y, ptrdiff_t n, double *score,
                          double *info, dg_totals *totals);
    void (*rising_table)(double alpha, ptrdiff_t largest, dg_rising *table);
    void (*negbin_terms)(double alpha, const dg_rising *table, const double *index,
                         const double *y, ptrdiff_t n, double *score, double *info, double *cross,
                         double *alpha_score, dg_totals *totals);
    void (*count_intervals)(double alpha, const double *index, const double *y, ptrdiff_t n,
                            double *lower, double *upper);
    void (*count_invert)(double alpha, const double *index, const double *u, ptrdiff_t n,
                         double *y);

    /* norms.h */
    void (*find_kinks)(const double *lower, const double *upper, ptrdiff_t n, ptrdiff_t size,
                       const dg_kinks *kinks);
    void (*scatter)(const dg_kinks *across, ptrdiff_t lag, const dg_kinks *down,
                    const double *weight, ptrdiff_t n, double *cells, ptrdiff_t stride);
    dg_norms (*sweep)(double *cells, ptrdiff_t stride, ptrdiff_t n_across, ptrdiff_t n_down,
                      int twice, const double *across, const double *down, double *state,
                      double *surface);
    void (*add_ramp)(const double *knots, ptrdiff_t n, ptrdiff_t start, ptrdiff_t end,
                     double scale, double *high, double *low);
    void (*strip)(const double *knots, ptrdiff_t n, double count, double from, double to,
                  const double *high, const double *low, double *total, dg_norms *norms);
} dg_kernels;

/* The i-th instruction path that this CPU and OS can run, best first; NULL past the last. */
const dg_kernels *dg_path(int i);

/* count_tails.c. alpha = 0 is the Poisson distribution. */
double dg_count_log_pmf(double k, double mu, double alpha);
double dg_negbin_below(double k, double mu, double alpha, double pmf);

/* link_tails.c */
double dg_far_interval(int link, double a, double b, const dg_ends *ends, ptrdiff_t t);

#endif
