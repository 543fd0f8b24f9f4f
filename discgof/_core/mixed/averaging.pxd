from ..c cimport row_pointer
from ..families.family cimport Family
from ..kernels cimport RowList

cdef enum:
    LANES = 2048        # nodes, of all rows together, in one call of the family

# A row's index is normal. What is averaged changes over no less than `width`, and if `located`,
# only near `centre`.
ctypedef struct Blur:
    double mean, sd, width, centre
    bint located


cdef class Averager:
    cdef Family family
    cdef row_pointer* inputs
    cdef double* lower
    cdef double* upper
    cdef Py_ssize_t first, rows, filled
    cdef Py_ssize_t[::1] counts
    cdef double[:, ::1] lanes
    cdef double[::1] weights, below, through
    cdef const double[:, ::1] short_rule, long_rule
    cdef RowList at

    cdef void begin(self, row_pointer* inputs, double* lower, double* upper) noexcept nogil
    cdef void add(self, const Blur* blur) noexcept nogil
    cdef void flush(self) noexcept nogil
    cdef Py_ssize_t hermite(self, const Blur* blur, const double[:, ::1] rule) noexcept nogil
    cdef Py_ssize_t even(self, const Blur* blur) noexcept nogil
    cdef Py_ssize_t graded(self, const Blur* blur) noexcept nogil
