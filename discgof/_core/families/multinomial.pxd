from ..kernels cimport RowList
from .family cimport Family


cdef class MultinomialFamily(Family):
    cdef double[::1] coefficients, sums
    cdef RowList weights
    cdef double[:, ::1] chances

    cdef void find_chances(self, const double* y, Py_ssize_t first,
                           Py_ssize_t count) noexcept nogil
    cdef Py_ssize_t choose(self, Py_ssize_t t, double u) noexcept nogil
