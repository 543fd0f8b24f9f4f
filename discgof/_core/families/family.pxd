from ..c cimport dg_rows, dg_stream, dg_totals, row_pointer
from ..kernels cimport RowList
from ..newton cimport Objective
from ..statistics.statistic cimport Conditional

# The first inputs of every family.
cdef enum:
    Y
    INDEX
    EXTRA


cdef class Family(Conditional):
    cdef Family base                    # the family that this one wraps, if any
    cdef Py_ssize_t size, origin        # its parameters: how many, and where in theta
    cdef Py_ssize_t late                # the last few join the fit only after the others
    cdef Py_ssize_t n_starts
    cdef Py_ssize_t categories          # 0 for counts
    cdef bint log_mean                  # the index is the log of the mean
    cdef bint concave                   # so is the log-likelihood, in all its indexes
    cdef bint mimics_effects            # a huge dispersion can stand in for any random effects
    cdef bint whole                     # rows depend on each other, so a block is all of them
    cdef bint lacking                   # the fit gives some category probability zero
    cdef double sharpness               # how much faster than a link it can change with the index

    cdef RowList inputs, at
    cdef const double[:, ::1] side
    cdef RowList left, right
    # Channel c has the parameters from firsts[c] up to firsts[c + 1]. From channel `first_sided`
    # on, they are the coefficients of the side design.
    cdef Py_ssize_t channels, first_sided
    cdef Py_ssize_t[::1] firsts
    cdef Py_ssize_t linked              # channels from this one on have no cross information

    # For the rows of one block. `score` and `info` are those of the index, and `cross` is
    # -d2l/dindex dparameter.
    cdef Py_ssize_t block, n_cross
    cdef dg_rows rows
    cdef double[::1] value, score, info, ones, asked
    cdef double[:, ::1] scores, infos, cross
    # The derivatives of one row's channels in the parameters.
    cdef Py_ssize_t[::1] where, which
    cdef double[::1] what

    cdef void connect(self, Py_ssize_t extras, widths, side=*) except *
    cdef void wrap(self, Family base) except *
    cdef void reserve(self, Py_ssize_t block, bint values) except *
    cdef void place(self, Py_ssize_t origin, Objective f) noexcept
    cdef bint holds(self, double y) noexcept nogil
    cdef void begin(self) noexcept nogil
    cdef void observe(self, bint estimating) noexcept nogil
    cdef void guess(self, Py_ssize_t attempt, double* own) noexcept nogil
    cdef void restart(self, double* own, bint wild) noexcept nogil
    cdef bint is_stranded(self) noexcept nogil
    cdef bint assume(self, const double* own) noexcept nogil
    cdef void settle(self, double* own) noexcept nogil
    cdef double tightest(self, const double* own, double* normal) noexcept nogil

    cdef void terms(self, row_pointer* at, Py_ssize_t count, dg_totals* totals) noexcept nogil
    cdef bint third_derivatives(self, const dg_rows* rows, double[:, ::1] out) noexcept nogil
    cdef void ends(self, row_pointer* at, Py_ssize_t count, double* lower,
                   double* upper) noexcept nogil
    cdef void means(self, row_pointer* at, Py_ssize_t count, double* out) noexcept nogil
    cdef double constant(self) noexcept nogil
    cdef Py_ssize_t row_entries(self, Py_ssize_t t) noexcept nogil

    cdef row_pointer* point(self, Py_ssize_t first) noexcept nogil
    cdef row_pointer* point_at(self, const double[::1] k) noexcept nogil
    cdef void side_index(self, const double* own, Py_ssize_t first, Py_ssize_t count,
                         double* out) noexcept nogil
    cdef void add_terms(self, Py_ssize_t first, Py_ssize_t count, RowList jacobian,
                        Objective f) noexcept nogil
    cdef Py_ssize_t channel_rows(self, Py_ssize_t c, Py_ssize_t first, RowList out) noexcept nogil
    cdef void add_channels(self, Py_ssize_t first, Py_ssize_t count, Objective f) noexcept nogil
    cdef Py_ssize_t add_row(self, Py_ssize_t t, const double* score, const double* info,
                            Py_ssize_t step, double* cross, Py_ssize_t stride,
                            Objective f) noexcept nogil
    cdef double loglik(self, double kernel) noexcept nogil
    cdef void cdf_at(self, const double[::1] k, double[::1] below,
                     double[::1] through) noexcept nogil
    cdef void mean_of_rows(self, double[::1] out) noexcept nogil

    cdef void perturb(self, dg_stream* stream) noexcept nogil
    cdef bint draw(self, dg_stream* stream) noexcept nogil
    cdef double draw_row(self, Py_ssize_t t, double exp_index, double u,
                         dg_stream* stream) noexcept nogil


cdef double log_factorial(double k) noexcept nogil
