from .statistic cimport Statistic


cdef class Residuals(Statistic):
    cdef double[::1] first, second, score
    cdef double[:, ::1] channels
    cdef double variance


cdef class Reader(Statistic):
    cdef Residuals residuals


cdef double centre(const double* values, Py_ssize_t n, double* variance) noexcept nogil
