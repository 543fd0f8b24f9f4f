from libc.stdint cimport int32_t

from ..c cimport dg_kernels
from ..kernels cimport RowList
from .dense cimport DenseCholesky
from .loadings cimport Loadings


cdef class Bases:
    cdef const dg_kernels* kernels
    cdef readonly Py_ssize_t n, size
    cdef Py_ssize_t width, n_raw, n_runs
    cdef const int32_t[::1] places, starts, columns
    cdef const double[:, ::1] values
    cdef double[:, ::1] mixing, unmixing, square, half
    cdef RowList run, mixing_rows, unmixing_rows, left, right
    cdef double[::1] lanes, spare, raw, local

    cdef Py_ssize_t open_run(self, Py_ssize_t r) noexcept nogil
    cdef void expand(self, const double* coefficients, double* out) noexcept nogil
    cdef void collect(self, const double* by_row, double* out) noexcept nogil
    cdef void sandwich(self, RowList bread, double[:, ::1] filling,
                       double[:, ::1] out) noexcept nogil
    cdef void gram(self, const double* weights, double[:, ::1] out) noexcept nogil
    cdef void variances(self, double[:, ::1] covariance, double* out) noexcept nogil


cdef class SmoothLoadings(Loadings):
    cdef Bases bases
    cdef Py_ssize_t n_random
    cdef bint frozen
    cdef DenseCholesky dense
    cdef double[::1] scales, factor, inverse, root, coefficients, by_row, direction
    cdef double[:, ::1] gram, covariance, crossed, absorbed
    cdef RowList crossed_rows, absorbed_rows

    cdef void freeze(self, bint frozen) noexcept nogil
    cdef void absorb(self, const double* weights) noexcept nogil
    cdef bint factorise_corner(self) noexcept nogil
    cdef void take_back(self, const double* own, double* x) noexcept nogil
    cdef void add_shared_variances(self, double* out) noexcept nogil
    cdef double precision_left(self, Py_ssize_t i) noexcept nogil
