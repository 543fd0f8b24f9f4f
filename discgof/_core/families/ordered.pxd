from ..c cimport dg_stream
from ..kernels cimport RowList
from ..newton cimport Objective
from .family cimport Family


cdef class OrderedFamily(Family):
    cdef int link
    cdef bint estimating
    cdef double[::1] above, below, tally
    cdef Py_ssize_t[::1] previous, following

    cdef void scatter_terms(self, Py_ssize_t first, Py_ssize_t count, RowList jacobian,
                            Objective f) noexcept nogil
    cdef void draw_errors(self, dg_stream* stream) noexcept nogil
    cdef Py_ssize_t classify(self, Py_ssize_t t, double latent) noexcept nogil
