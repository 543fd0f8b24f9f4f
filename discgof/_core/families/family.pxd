from ..c cimport dg_ends, dg_rising, dg_stream
from ..kernels cimport RowList
from ..newton cimport Objective
from ..statistics.statistic cimport Conditional


cdef class Family(Conditional):
    cdef Py_ssize_t size, block, n_cross
    cdef bint log_mean      # the index is the log of the mean
    cdef bint lacking       # the fit gives some category probability zero
    # For the rows of one block: dl/dindex, -d2l/dindex2, and -d2l/dindex dparameter.
    cdef double[::1] score, info
    cdef double[:, ::1] cross

    cdef void reserve(self, Py_ssize_t block) except *
    cdef void constrain(self, Objective f) noexcept
    cdef bint holds(self, double y) noexcept nogil
    cdef void observe(self, bint estimating) noexcept nogil
    cdef void guess(self, double* own) noexcept nogil
    cdef bint assume(self, const double* own) noexcept nogil
    cdef void settle(self, double* own) noexcept nogil
    cdef void add_terms(self, Py_ssize_t first, Py_ssize_t count, RowList jacobian,
                        Objective f) noexcept nogil
    cdef void add_row_score(self, Py_ssize_t first, Py_ssize_t t, double* own) noexcept nogil
    cdef double loglik(self, double kernel) noexcept nogil
    cdef void cdf_at(self, const double[::1] k, double[::1] below,
                     double[::1] through) noexcept nogil
    cdef bint draw(self, dg_stream* stream) noexcept nogil


cdef class Ordered(Family):
    cdef int link
    cdef Py_ssize_t categories
    cdef bint estimating
    cdef double[::1] above, below, tally
    cdef Py_ssize_t[::1] previous, following
    cdef double[:, ::1] end_rows
    cdef dg_ends ends

    cdef void scatter_terms(self, Py_ssize_t first, Py_ssize_t count, RowList jacobian,
                            Objective f) noexcept nogil
    cdef void draw_errors(self, dg_stream* stream) noexcept nogil
    cdef Py_ssize_t classify(self, double latent) noexcept nogil


cdef class Counts(Family):
    cdef double alpha, largest
    cdef dg_rising rising
    cdef double[::1] alpha_score, mean
