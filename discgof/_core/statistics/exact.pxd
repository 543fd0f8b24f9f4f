from ..c cimport dg_kernels
from ..kernels cimport Stop
from .statistic cimport Sorter


cdef class Exact:
    cdef const dg_kernels* kernels
    cdef Stop stop
    cdef Sorter sorter
    cdef double[::1] across, down, knots, high, low, total, scratch
    cdef double[::1] weights
    cdef Py_ssize_t[::1] rank
    cdef Py_ssize_t extra

    cdef void curve_norms(self, Py_ssize_t count, double scale, double* out) noexcept nogil
    cdef void take_out(self, Py_ssize_t count, double surplus, double lower,
                       double upper) noexcept nogil
    cdef void surface_norms(self, Py_ssize_t count, double scale, double* out) noexcept nogil
