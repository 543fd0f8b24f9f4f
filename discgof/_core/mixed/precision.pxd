from libc.stdint cimport int32_t

from .dense cimport DenseCholesky


cdef class Precision:
    cdef readonly Py_ssize_t size
    cdef Py_ssize_t n_sparse, n_dense, corner
    cdef const int32_t[::1] starts, rows, targets, first_targets
    cdef double[::1] values, inverse
    cdef DenseCholesky dense

    cdef Py_ssize_t diagonal(self, Py_ssize_t j) noexcept nogil
    cdef void set_identity(self) noexcept nogil
    cdef bint factorise(self) noexcept nogil
    cdef double log_determinant(self) noexcept nogil
    cdef void solve(self, double* x) noexcept nogil
    cdef void invert(self) noexcept nogil


cdef const int32_t[::1] as_places(object places, Py_ssize_t end)
