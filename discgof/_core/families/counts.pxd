from ..c cimport dg_rising
from .family cimport Family


cdef class Counts(Family):
    cdef double largest
    cdef dg_rising rising
    cdef double[::1] mean

    cdef double log_zero(self, double mu) noexcept nogil
