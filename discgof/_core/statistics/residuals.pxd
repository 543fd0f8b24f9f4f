from .statistic cimport Conditional, Statistic


cdef class Residuals(Statistic):
    cdef double[::1] first, second, score
    cdef double[:, ::1] channels
    cdef double variance


cdef class Reader(Statistic):
    cdef Residuals residuals


cdef double index_scale(Conditional data, double* mean) noexcept nogil
