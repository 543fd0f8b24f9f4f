from .kernels cimport RowList, Seed
from .model cimport Model


cdef class Shortcut:
    cdef Model model
    cdef const double[:, ::1] cdf, scores, inverse
    cdef const double[::1] mean
    cdef double[::1] score, gradient, start
    cdef RowList covariates

    cdef void draw(self, const Seed* seed) noexcept nogil
    cdef bint step(self, const double[::1] theta) noexcept nogil
