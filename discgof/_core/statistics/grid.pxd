from libc.stdint cimport int32_t

from ..c cimport dg_kernels, dg_kinks


cdef class Kinks:
    cdef const dg_kernels* kernels
    cdef Py_ssize_t n
    cdef int32_t[:, ::1] positions
    cdef double[:, ::1] weights
    cdef dg_kinks view

    cdef void find(self, const double* lower, const double* upper, Py_ssize_t size) noexcept nogil


cdef class Grid:
    cdef const dg_kernels* kernels
    cdef Py_ssize_t size, stride
    cdef double[::1] points, curve, centre, state
    cdef double[:, ::1] cells

    cdef void accumulate(self, Kinks kinks, const double* weight) noexcept nogil
    cdef void curve_norms(self, double count, double scale, double* out) noexcept nogil
    cdef void centre_on(self, double count) noexcept nogil
    cdef void surface_norms(self, bint twice, double scale, double* out,
                            double* surface) noexcept nogil
