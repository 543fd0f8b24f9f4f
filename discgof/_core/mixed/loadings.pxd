from libc.stdint cimport int32_t

from ..kernels cimport RowList
from .precision cimport Precision


cdef class Loadings:
    cdef Precision precision
    cdef readonly Py_ssize_t n, width, size, n_effects
    cdef const int32_t[::1] effects, pairs
    cdef const int32_t[::1] entry_rows, entry_columns
    cdef const double[:, ::1] z
    cdef double[:, ::1] loaded, solved

    cdef void assume(self, const double* entries) noexcept nogil
    cdef void to_effects(self, const double* by_row, double* out) noexcept nogil
    cdef void to_rows(self, const double* by_effect, double* out) noexcept nogil
    cdef bint factorise(self, const double* weights) noexcept nogil
    cdef double log_determinant(self) noexcept nogil
    cdef void solve(self, double* x) noexcept nogil
    cdef void variances(self, double* out) noexcept nogil
    cdef double prior_variance(self, Py_ssize_t t) noexcept nogil


cdef RowList rows_of(double[:, ::1] values)
