from ..kernels cimport RowList
from .recursion cimport Recursion


cdef class Autoregression(Recursion):
    cdef bint logarithmic, levelled, from_first
    cdef Py_ssize_t first_mean
    cdef const double[:, ::1] starts
    cdef double[::1] mean, regression
    cdef RowList inputs

    cdef void add_up(self, const double[::1] theta, double* out) noexcept nogil
    cdef bint set_index(self) noexcept nogil
    cdef void unlog(self) noexcept nogil
