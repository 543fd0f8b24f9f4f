from ..c cimport dg_kernels, dg_pairs
from ..kernels cimport Seed


cdef class Conditional:
    cdef const dg_kernels* kernels
    cdef readonly Py_ssize_t n
    cdef double[::1] y, index, lower, upper
    cdef bint steady    # the index is the same in every replicate

    cdef void cdf(self, double k, bint follows, double[::1] below,
                  double[::1] through) noexcept nogil
    cdef bint residuals(self, double[:, ::1] out) noexcept nogil


cdef class Statistic:
    cdef const dg_kernels* kernels
    cdef readonly Py_ssize_t n, width

    cdef void compute(self, Conditional data, const Seed* seed, double* out) noexcept nogil


cdef class Sorter:
    cdef Py_ssize_t[:, ::1] orders
    cdef double[:, ::1] keys

    cdef void sort(self, const double[::1] values, Py_ssize_t n) noexcept nogil


cdef class LagPairs:
    cdef dg_pairs* at
    cdef const double** surplus     # NULL at a lag with no successor missing
    cdef bint incomplete            # at any lag
    cdef Py_ssize_t size
    cdef list arrays
