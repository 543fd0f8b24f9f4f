# The declarations of src_c/.
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int32_t, uint64_t

ctypedef const double* row_pointer

cdef extern from "discgof.h" nogil:
    enum:
        DG_PAD
        DG_TABLE
        DG_EXP
        DG_LOG
        DG_LOG1P

    ctypedef struct dg_ends:
        double* upper_score
        double* lower_score
        double* upper_info
        double* lower_info
        double* both

    ctypedef struct dg_kinks:
        int32_t* first
        int32_t* second
        double* w[4]

    ctypedef struct dg_rising:
        pass

    ctypedef struct dg_totals:
        double loglik, size, alpha_score, alpha_info

    ctypedef struct dg_norms:
        double squares, largest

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
        void (*ordered_terms)(int, const double*, const double*, const double*, const double*,
                              ptrdiff_t, double*, double*, const dg_ends*,
                              dg_totals*) noexcept nogil
        void (*cutpoint_terms)(const double*, ptrdiff_t, double, double, const dg_ends*, double*,
                               double*) noexcept nogil
        void (*ordered_intervals)(int, const double*, const double*, const double*, const double*,
                                  ptrdiff_t, double*, double*) noexcept nogil
        void (*poisson_terms)(const double*, const double*, ptrdiff_t, double*, double*,
                              dg_totals*) noexcept nogil
        void (*rising_table)(double, ptrdiff_t, dg_rising*) noexcept nogil
        void (*negbin_terms)(double, const dg_rising*, const double*, const double*, ptrdiff_t,
                             double*, double*, double*, double*, dg_totals*) noexcept nogil
        void (*count_intervals)(double, const double*, const double*, ptrdiff_t, double*,
                                double*) noexcept nogil
        void (*count_invert)(double, const double*, const double*, ptrdiff_t,
                             double*) noexcept nogil
        void (*find_kinks)(const double*, const double*, ptrdiff_t, ptrdiff_t, const
                           dg_kinks*) noexcept nogil
        void (*scatter)(const dg_kinks*, ptrdiff_t, const dg_kinks*, const double*, ptrdiff_t,
                        double*, ptrdiff_t) noexcept nogil
        dg_norms (*sweep)(double*, ptrdiff_t, ptrdiff_t, ptrdiff_t, int, const double*,
                          const double*, double*, double*) noexcept nogil
        void (*add_ramp)(const double*, ptrdiff_t, ptrdiff_t, ptrdiff_t, double, double*,
                         double*) noexcept nogil
        void (*strip)(const double*, ptrdiff_t, double, double, double, const double*,
                      const double*, double*, dg_norms*) noexcept nogil

    const dg_kernels* dg_path(int)
    double dg_count_log_pmf(double, double, double)

cdef extern from "random.h" nogil:
    ctypedef struct dg_stream:
        uint64_t s[4]

    double dg_uniform(dg_stream*)
    void dg_seed(dg_stream*, const uint64_t*, uint64_t, uint64_t)
    double dg_draw_count(dg_stream*, double, double, double)
