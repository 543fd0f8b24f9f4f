from .families.family cimport Family
from .kernels cimport RowList, Seed
from .model cimport CoreModel


cdef class Shortcut:
    cdef CoreModel model
    cdef Family family
    cdef double[:, ::1] table
    cdef const double[:, ::1] inverse
    cdef double[::1] score, gradient, start
    cdef RowList covariates

    cdef bint draw(self, const Seed* seed) noexcept nogil
    cdef void add_gradient(self) noexcept nogil
    cdef void add_scores(self, Py_ssize_t first) noexcept nogil
    cdef bint step(self, const double[::1] theta) noexcept nogil
