from ..c cimport dg_counts, dg_law, dg_rising, row_pointer
from .count_family cimport CountFamily
from .dispersion cimport Dispersion


cdef class Counts(CountFamily):
    cdef const dg_counts* own_kernels
    cdef double lowest_index    # below it the log-likelihood is a straight line in the index
    cdef double[::1] mean

    cdef void prepare(self, Py_ssize_t n, Dispersion dispersion) except *
    cdef dg_law law_of(self, Py_ssize_t t, double mu) noexcept nogil
    cdef void truncated_index(self, row_pointer* at, Py_ssize_t count, double* out) noexcept nogil
    cdef double excess_variance(self, bint quadratic) noexcept nogil
    cdef void next_cdf(self, double k, bint follows, double[::1] below,
                       double[::1] through) noexcept nogil


cdef class Poisson(Counts):
    pass


cdef class NegativeBinomial(Counts):
    cdef double largest
    cdef dg_rising rising
