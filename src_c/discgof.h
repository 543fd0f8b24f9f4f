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
#elif defined(__aarch64__) || defined(_M_ARM64)
#define DG_ARM 1
#endif

#define DG_PAD 8

/* The midpoints at which `bin_ramps` takes a transform. */
#define DG_RAMPS (DG_PAD - 1)

/* Counts up to here are summed term by term; larger ones take a route of bounded cost. */
#define DG_SERIES 128
#define DG_TABLE 64

/* A count is drawn by inverting its cdf while mu and alpha * mu are both below this. */
#define DG_INVERT 24.0

enum dg_link { DG_PROBIT, DG_LOGIT, DG_CLOGLOG, DG_LOGLOG };
enum dg_function { DG_EXP, DG_EXPM1, DG_LOG, DG_LOG1P };

/* What a row's log-likelihood l stands at where the row is impossible. Sums of it stay finite. */
#define DG_IMPOSSIBLE -1e200

/* Each row's l, and its derivatives in the family's channels: the index, and then whatever else
 * l depends on. `value` may be NULL. */
typedef struct {
    double *value, *score, *info;
    ptrdiff_t stride;
} dg_rows;

/* dl/dc, and -d2l/dc dd for channels c >= d. */
static inline double *dg_score(const dg_rows *rows, ptrdiff_t c)
{
    return rows->score + c * rows->stride;
}
static inline double *dg_info(const dg_rows *rows, ptrdiff_t c, ptrdiff_t d)
{
    return rows->info + (c * (c + 1) / 2 + d) * rows->stride;
}

/* The further channels of the ordered family: a row's two cutpoints, and the log of its scale. */
enum dg_channel { DG_UPPER = 1, DG_LOWER, DG_SCALE };

/* The parameters of one row's distribution. For the binomial families `mu` is the probability p,
 * q is 1 - p, and alpha is rho / (1 - rho). */
typedef struct {
    double mu, alpha, trials, q;
} dg_law;

typedef struct dg_stream dg_stream; /* see random.h */

typedef double (*dg_log_pmf)(const dg_law *law, double k);

/* A count from the law. Small means invert the uniform u; large ones use the stream. Returns -1
 * for a mean beyond the whole numbers that a double holds. */
typedef double (*dg_draw)(dg_stream *stream, double u, const dg_law *law);

/* The second differences of I_t on a grid: w[0], w[1] at first, first + 1, and w[2], w[3] at
 * second, second + 1. Positions run up to the grid's size + 3. */
typedef struct {
    int32_t *first, *second;
    double *w[4];
} dg_kinks;

/* Pair i is rows now[i] and before[i]. Without those arrays it is rows i + lag and i. */
typedef struct {
    ptrdiff_t count, lag;
    const int32_t *now, *before;
} dg_pairs;

static inline ptrdiff_t dg_now(const dg_pairs *pairs, ptrdiff_t i)
{
    return pairs->now ? pairs->now[i] : i + pairs->lag;
}
static inline ptrdiff_t dg_before(const dg_pairs *pairs, ptrdiff_t i)
{
    return pairs->now ? pairs->before[i] : i;
}

/* A = sum_{j < y} log(1 + alpha j), dA/dalpha and -d2A/dalpha2, for y = 0 .. DG_TABLE. */
typedef struct {
    double value[DG_TABLE + DG_PAD], slope[DG_TABLE + DG_PAD], info[DG_TABLE + DG_PAD];
} dg_rising;

/* `size` bounds the terms that were added up, and so the rounding error of `loglik`. */
typedef struct {
    double loglik, size;
} dg_totals;

typedef struct {
    double squares, largest;
} dg_norms;

/* The dispersion of some rows: one alpha for all, unless `each` has one for each. Its channel is
 * alpha itself or, if it is `logged`, log(alpha + shift). */
typedef struct {
    double alpha, shift;
    const double *each;
    int logged;
    const dg_rising *table; /* of the one alpha; only the negative binomial reads it */
} dg_dispersion;

/* A family of counts with mean mu = exp(index). Each has its file in vector/, and is the Poisson
 * at alpha = 0. */
typedef struct {
    /* Adds the log-likelihood, less log(y!), to the totals, and stores each row's terms. Unless
     * `at_zero` is NULL, it gets the terms that a count of 0 would have. */
    void (*terms)(const dg_dispersion *dispersion, const double *index, const double *y,
                  ptrdiff_t n, const dg_rows *out, const dg_rows *at_zero, dg_totals *totals);
    /* [P(Y < y), P(Y <= y)] for each row; if `positive`, given Y > 0. lower may be y itself. */
    void (*intervals)(const dg_dispersion *dispersion, int positive, const double *index,
                      const double *y, ptrdiff_t n, double *lower, double *upper);
    /* The quantile of u for each row; -1 where it is too far to search for. */
    void (*invert)(const dg_dispersion *dispersion, const double *index, const double *u,
                   ptrdiff_t n, double *y);
    dg_log_pmf log_pmf;
    dg_draw draw; /* a generalized Poisson must be one that `invert` declined */
} dg_counts;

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
    void (*ordered_terms)(int link, int binary, const double *above, const double *below,
                          const double *index, const double *y, ptrdiff_t n, const dg_rows *out,
                          dg_totals *totals);
    void (*varying_terms)(int link, const double *above, const double *below, const double *index,
                          const double *log_scale, ptrdiff_t n, double *a, double *b,
                          const dg_rows *out, dg_totals *totals);
    void (*cutpoint_terms)(const double *y, ptrdiff_t n, double under, double over,
                           const dg_rows *rows, double *cross, double *sums);
    void (*ordered_intervals)(int link, int binary, const double *above, const double *below,
                              const double *index, const double *y, ptrdiff_t n, double *lower,
                              double *upper);
    void (*varying_intervals)(int link, const double *above, const double *below,
                              const double *index, const double *log_scale, ptrdiff_t n,
                              double *lower, double *upper);

    /* tables.h */
    void (*count_exceeded)(const double *table, ptrdiff_t stride, ptrdiff_t rows, const double *u,
                           ptrdiff_t n, double *y);
    void (*tabled_scores)(const double *table, ptrdiff_t stride, ptrdiff_t cuts, const double *y,
                          ptrdiff_t n, double *score, double *sums);

    /* rising.h, and a file for each count family */
    void (*rising_table)(double alpha, ptrdiff_t largest, dg_rising *table);
    void (*negbin_rising_rows)(const dg_dispersion *dispersion, const double *y, ptrdiff_t n,
                               double *out, ptrdiff_t stride);
    const dg_counts *poisson, *negbin, *negbin1, *genpoisson;

    /* zeros.h */
    void (*inflated_terms)(int channels, const double *y, const double *logit, const dg_rows *at_y,
                           ptrdiff_t n, const dg_rows *out, dg_totals *totals);
    void (*truncated_terms)(int channels, const double *y, const double *logit, const dg_rows *at_y,
                            const dg_rows *at_zero, ptrdiff_t n, const dg_rows *out,
                            dg_totals *totals);
    void (*zero_intervals)(double sign, const double *y, const double *logit, ptrdiff_t n,
                           double *lower, double *upper);

    /* binomial.h. The plain binomial has the dispersion NULL. */
    void (*binomial_terms)(int link, const dg_dispersion *dispersion, const double *index,
                           const double *trials, const double *y, ptrdiff_t n, const dg_rows *out,
                           dg_totals *totals);
    void (*binomial_intervals)(int link, const dg_dispersion *dispersion, const double *index,
                               const double *trials, const double *y, ptrdiff_t n, double *lower,
                               double *upper);
    dg_draw draw_binomial;

    /* multinomial.h */
    void (*softmax)(double *rows, ptrdiff_t stride, ptrdiff_t categories, const double *y,
                    ptrdiff_t n, double *logs);
    void (*multinomial_terms)(const double *chances, ptrdiff_t stride, ptrdiff_t categories,
                              const double *y, ptrdiff_t n, const dg_rows *out);

    /* intercepts.h */
    void (*even_nodes)(double low, double step, double sigma, ptrdiff_t n, double *nodes,
                       double *prior, double *growth);
    double (*largest)(const double *x, ptrdiff_t n);
    double (*roughness)(const double *logs, ptrdiff_t n, double level);
    double (*normalise)(const double *logs, ptrdiff_t n, double top, double *weights);
    void (*poisson_mean_ends)(ptrdiff_t k, double mu, const double *growth, const double *weights,
                              ptrdiff_t n, double *lower, double *upper);
    void (*poisson_moments)(double y, double mu, const double *nodes, const double *growth,
                            const double *weights, ptrdiff_t n, double *moments);
    void (*trials_mean_ends)(ptrdiff_t k, double size, int binomial, double odds,
                             const double *growth, const double *weights, ptrdiff_t n,
                             double *lower, double *upper);
    double (*logistic_mean)(double odds, const double *growth, const double *weights, ptrdiff_t n);
    void (*logistic_logs)(const double *odds, ptrdiff_t count, double times, const double *growth,
                          ptrdiff_t n, double *logs);
    void (*logistic_terms)(double odds, double successes, double failures, const double *growth,
                           const double *const *powers, ptrdiff_t n, double *score,
                           double *opposite, double *means);

    /* norms.h */
    void (*find_kinks)(const double *lower, const double *upper, ptrdiff_t n, ptrdiff_t size,
                       const dg_kinks *kinks);
    void (*gather_kinks)(const dg_kinks *kinks, const double *weight, ptrdiff_t n, double *curve);
    void (*scatter)(const dg_kinks *across, const dg_kinks *down, const dg_pairs *pairs,
                    const double *weight, double *cells, ptrdiff_t stride);
    void (*bin_ramps)(const double *lower, const double *upper, ptrdiff_t n, const int32_t *bins,
                      ptrdiff_t count, double *cells);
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

/* laws.c */
double dg_negbin_log_pmf(const dg_law *law, double k);
double dg_negbin1_log_pmf(const dg_law *law, double k);
double dg_genpoisson_log_pmf(const dg_law *law, double k);
double dg_binomial_log_pmf(const dg_law *law, double k);
double dg_genpoisson_below(const dg_law *law, double k);
double dg_binomial_below(const dg_law *law, double k);

/* random.c */
double dg_draw_negbin(dg_stream *stream, double u, const dg_law *law);
double dg_draw_negbin1(dg_stream *stream, double u, const dg_law *law);
double dg_draw_genpoisson(dg_stream *stream, double u, const dg_law *law);
double dg_draw_binomial(dg_stream *stream, double u, const dg_law *law);

/* link_tails.c */
double dg_far_interval(int link, double a, double b, const dg_rows *out, ptrdiff_t t);

#endif
