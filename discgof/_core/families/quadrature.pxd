from ..c cimport dg_kernels, row_pointer
from ..kernels cimport RowList
from .family cimport Family

cdef enum:
    MOST_NODES = 1024
    LANES = 6144        # rows times nodes in one call of the family

# Evenly spaced nodes. Their number is a multiple of the kernels' padding.
ctypedef struct Mesh:
    double low, step
    Py_ssize_t count


cdef class Quadrature:
    cdef const dg_kernels* kernels
    cdef Family family
    cdef double sigma, longest
    cdef Py_ssize_t count
    cdef double[::1] nodes, logs, weights, past, first, second
    cdef double[:, ::1] lanes
    cdef const double[:, ::1] rule
    cdef RowList at, values

    cdef void assume(self, double sigma) noexcept nogil
    cdef Mesh span(self, double low, double high, double step, Py_ssize_t most) noexcept nogil
    cdef void lay(self, Mesh mesh) noexcept nogil
    cdef void spread(self, row_pointer* inputs, Py_ssize_t first, Py_ssize_t rows) noexcept nogil
    cdef void expand(self, Py_ssize_t first, Py_ssize_t rows) noexcept nogil
    cdef void scan(self, Py_ssize_t first, Py_ssize_t end) noexcept nogil
    cdef double coarseness(self, double depth) noexcept nogil
    cdef bint adapt(self, Py_ssize_t first, Py_ssize_t end, Mesh* mesh) noexcept nogil
    cdef double normalise(self, const double[::1] logs) noexcept nogil
    cdef void panels(self, Mesh wide, Mesh narrow) noexcept nogil
    cdef void average(self, row_pointer* asked, Py_ssize_t t, double* lower,
                      double* upper) noexcept nogil
    cdef void trim(self, Mesh* mesh) noexcept nogil
    cdef void predict(self, Py_ssize_t first, Py_ssize_t end, row_pointer* asked, double* lower,
                      double* upper) noexcept nogil
