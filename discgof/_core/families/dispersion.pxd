from ..c cimport dg_dispersion
from ..kernels cimport RowList
from ..newton cimport Objective


cdef class Dispersion:
    cdef dg_dispersion form
    cdef double least
    cdef readonly object design     # None if all rows have one alpha
    cdef double[::1] alphas, excess  # an equation's: each alpha, and what its log lost to a cap

    cdef void place(self, Py_ssize_t origin, Objective f) noexcept
    cdef void start_at(self, double alpha, double* own) noexcept nogil
    cdef bint assume(self, const double* own) noexcept nogil
    cdef double of_row(self, Py_ssize_t t) noexcept nogil
    cdef double tightest(self, const double* own, double* normal) noexcept nogil
