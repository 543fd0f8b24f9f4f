# The declarations of src_c/.
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int32_t, uint64_t

ctypedef const double* row_pointer

cdef extern from "discgof.h" nogil:
    enum:
        DG_PAD
        DG_SERIES
        DG_TABLE
        DG_RAMPS
        DG_EXP
        DG_LOG
        DG_LOG1P
        DG_LOGIT
        DG_UPPER
        DG_LOWER
        DG_SCALE

    ctypedef struct dg_rows:
        double* value
        double* score
        double* info
        ptrdiff_t stride

    double* dg_score(const dg_rows*, ptrdiff_t)
    double* dg_info(const dg_rows*, ptrdiff_t, ptrdiff_t)

    ctypedef struct dg_law:
        double mu, alpha, trials, q

    ctypedef struct dg_stream:
        uint64_t s[4]

    ctypedef struct dg_pairs:
        ptrdiff_t count, lag
        const int32_t* now
        const int32_t* before

    ptrdiff_t dg_now(const dg_pairs*, ptrdiff_t)
    ptrdiff_t dg_before(const dg_pairs*, ptrdiff_t)

    ctypedef struct dg_kinks:
        int32_t* first
        int32_t* second
        double* w[4]

    ctypedef struct dg_rising:
        pass

    ctypedef struct dg_totals:
        double loglik, size

    ctypedef struct dg_norms:
        double squares, largest

    ctypedef struct dg_dispersion:
        double alpha, shift
        const double* each
        int logged
        const dg_rising* table

    ctypedef struct dg_counts:
        void (*terms)(const dg_dispersion*, row_pointer, row_pointer, ptrdiff_t, const dg_rows*,
                      const dg_rows*, dg_totals*) noexcept nogil
        void (*intervals)(const dg_dispersion*, int, row_pointer, row_pointer, ptrdiff_t, double*,
                          double*) noexcept nogil
        void (*invert)(const dg_dispersion*, row_pointer, row_pointer, ptrdiff_t,
                       double*) noexcept nogil
        double (*log_pmf)(const dg_law*, double) noexcept nogil
        double (*draw)(dg_stream*, double, const dg_law*) noexcept nogil

    ctypedef struct dg_kernels:
        const char* name
        void (*map)(int, const double*, ptrdiff_t, double*) noexcept nogil
        void (*link_cdf)(int, const double*, ptrdiff_t, double*, double*, double*) noexcept nogil
        void (*link_quantile)(int, const double*, ptrdiff_t, double*) noexcept nogil
        void (*normal_scores)(const double*, const double*, ptrdiff_t, double*,
                              double*) noexcept nogil
        void (*combine)(row_pointer*, const double*, ptrdiff_t, const double*, ptrdiff_t,
                        double*) noexcept nogil
        void (*products)(row_pointer*, ptrdiff_t, row_pointer*, ptrdiff_t, const double*, ptrdiff_t,
                         double*, ptrdiff_t) noexcept nogil
        void (*ordered_terms)(int, int, row_pointer, row_pointer, row_pointer, row_pointer,
                              ptrdiff_t, const dg_rows*, dg_totals*) noexcept nogil
        void (*varying_terms)(int, row_pointer, row_pointer, row_pointer, row_pointer, ptrdiff_t,
                              double*, double*, const dg_rows*, dg_totals*) noexcept nogil
        void (*cutpoint_terms)(row_pointer, ptrdiff_t, double, double, const dg_rows*, double*,
                               double*) noexcept nogil
        void (*ordered_intervals)(int, int, row_pointer, row_pointer, row_pointer, row_pointer,
                                  ptrdiff_t, double*, double*) noexcept nogil
        void (*varying_intervals)(int, row_pointer, row_pointer, row_pointer, row_pointer,
                                  ptrdiff_t, double*, double*) noexcept nogil
        void (*count_exceeded)(row_pointer, ptrdiff_t, ptrdiff_t, row_pointer, ptrdiff_t,
                               double*) noexcept nogil
        void (*tabled_scores)(row_pointer, ptrdiff_t, ptrdiff_t, row_pointer, ptrdiff_t, double*,
                              double*) noexcept nogil
        void (*rising_table)(double, ptrdiff_t, dg_rising*) noexcept nogil
        void (*negbin_rising_rows)(const dg_dispersion*, row_pointer, ptrdiff_t, double*,
                                   ptrdiff_t) noexcept nogil
        const dg_counts* poisson
        const dg_counts* negbin
        const dg_counts* negbin1
        const dg_counts* genpoisson
        void (*inflated_terms)(int, row_pointer, row_pointer, const dg_rows*, ptrdiff_t,
                               const dg_rows*, dg_totals*) noexcept nogil
        void (*truncated_terms)(int, row_pointer, row_pointer, const dg_rows*, const dg_rows*,
                                ptrdiff_t, const dg_rows*, dg_totals*) noexcept nogil
        void (*zero_intervals)(double, row_pointer, row_pointer, ptrdiff_t, double*,
                               double*) noexcept nogil
        void (*binomial_terms)(int, const dg_dispersion*, row_pointer, row_pointer, row_pointer,
                               ptrdiff_t, const dg_rows*, dg_totals*) noexcept nogil
        void (*binomial_intervals)(int, const dg_dispersion*, row_pointer, row_pointer, row_pointer,
                                   ptrdiff_t, double*, double*) noexcept nogil
        double (*draw_binomial)(dg_stream*, double, const dg_law*) noexcept nogil
        void (*softmax)(double*, ptrdiff_t, ptrdiff_t, row_pointer, ptrdiff_t,
                        double*) noexcept nogil
        void (*multinomial_terms)(row_pointer, ptrdiff_t, ptrdiff_t, row_pointer, ptrdiff_t,
                                  const dg_rows*) noexcept nogil
        void (*even_nodes)(double, double, double, ptrdiff_t, double*, double*,
                           double*) noexcept nogil
        double (*largest)(row_pointer, ptrdiff_t) noexcept nogil
        double (*roughness)(row_pointer, ptrdiff_t, double) noexcept nogil
        double (*normalise)(row_pointer, ptrdiff_t, double, double*) noexcept nogil
        void (*poisson_mean_ends)(ptrdiff_t, double, row_pointer, row_pointer, ptrdiff_t, double*,
                                  double*) noexcept nogil
        void (*poisson_moments)(double, double, row_pointer, row_pointer, row_pointer, ptrdiff_t,
                                double*) noexcept nogil
        void (*trials_mean_ends)(ptrdiff_t, double, int, double, row_pointer, row_pointer,
                                 ptrdiff_t, double*, double*) noexcept nogil
        double (*logistic_mean)(double, row_pointer, row_pointer, ptrdiff_t) noexcept nogil
        void (*logistic_logs)(row_pointer, ptrdiff_t, double, row_pointer, ptrdiff_t,
                              double*) noexcept nogil
        void (*logistic_terms)(double, double, double, row_pointer, row_pointer*, ptrdiff_t,
                               double*, double*, double*) noexcept nogil
        void (*find_kinks)(const double*, const double*, ptrdiff_t, ptrdiff_t, const
                           dg_kinks*) noexcept nogil
        void (*gather_kinks)(const dg_kinks*, const double*, ptrdiff_t, double*) noexcept nogil
        void (*scatter)(const dg_kinks*, const dg_kinks*, const dg_pairs*, const double*,
                        double*, ptrdiff_t) noexcept nogil
        void (*bin_ramps)(row_pointer, row_pointer, ptrdiff_t, const int32_t*, ptrdiff_t,
                          double*) noexcept nogil
        dg_norms (*sweep)(double*, ptrdiff_t, ptrdiff_t, ptrdiff_t, int, const double*,
                          const double*, double*, double*) noexcept nogil
        void (*add_ramp)(const double*, ptrdiff_t, ptrdiff_t, ptrdiff_t, double, double*,
                         double*) noexcept nogil
        void (*strip)(const double*, ptrdiff_t, double, double, double, const double*,
                      const double*, double*, dg_norms*) noexcept nogil

    const dg_kernels* dg_path(int)
    double dg_count_log_pmf(double, double, double)

cdef extern from "random.h" nogil:
    double dg_uniform(dg_stream*)
    void dg_seed(dg_stream*, const uint64_t*, uint64_t, uint64_t)
