from ..c cimport dg_kernels, dg_stream
from ..families.family cimport Family
from ..kernels cimport RowList
from ..newton cimport Objective
from .sparse cimport Sparse


cdef class Predictor:
    cdef const dg_kernels* kernels
    cdef Family family
    cdef Py_ssize_t n, n_static, size, block, n_starts
    cdef Py_ssize_t n_regression    # the first parameters, which a cold start fits alone
    cdef Sparse sparse
    cdef const double[:, ::1] design
    cdef const double[::1] offset
    cdef bint has_offset
    cdef RowList jacobian       # the gradient of the index: one row for each dense parameter
    cdef Py_ssize_t lead        # the starting values that precede the response in a series
    cdef double[::1] history

    cdef void constrain(self, Objective f) noexcept
    cdef void begin(self) noexcept nogil
    cdef void observe(self) noexcept nogil
    cdef void guess(self, Py_ssize_t attempt, double[::1] theta) noexcept nogil
    cdef bint evaluate(self, const double[::1] theta, Py_ssize_t first, Py_ssize_t count,
                       bint derivatives) noexcept nogil
    cdef void add_curvature(self, const double[::1] theta, Objective f) noexcept nogil
    cdef bint simulate(self, const double[::1] theta, dg_stream* stream) noexcept nogil
    cdef void regress(self, const double[::1] theta, RowList rows, Py_ssize_t first,
                      Py_ssize_t count) noexcept nogil
