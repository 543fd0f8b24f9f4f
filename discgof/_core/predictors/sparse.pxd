from libc.stdint cimport int32_t

from ..families.family cimport Family
from ..kernels cimport RowList
from ..newton cimport Objective


cdef class Sparse:
    cdef Py_ssize_t n, size, apart, origin
    cdef const Py_ssize_t[::1] starts
    cdef const int32_t[::1] columns
    cdef const double[::1] values

    cdef void add_index(self, const double[::1] theta, Py_ssize_t first, Py_ssize_t count,
                        double* index) noexcept nogil
    cdef void add_row(self, Py_ssize_t t, double score, double* out) noexcept nogil
    cdef void add_terms(self, Py_ssize_t first, Py_ssize_t count, RowList dense, Family family,
                        Objective f) noexcept nogil
