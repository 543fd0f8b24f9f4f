from ..c cimport dg_kernels, row_pointer
from .integrand cimport Integrand, Mesh


cdef class Quadrature:
    cdef const dg_kernels* kernels
    cdef Integrand integrand
    cdef double longest
    # At each node, the log of the prior times the likelihood of some rows: those so far, whose
    # peak is `top`, and those before the last.
    cdef double* logs
    cdef double* past
    cdef double top, past_top
    cdef double[:, ::1] room
    cdef const double[:, ::1] rule

    cdef void begin(self, double sigma) noexcept nogil
    cdef Mesh span(self, double low, double high, double step, Py_ssize_t most) noexcept nogil
    cdef void scan(self, Py_ssize_t first, Py_ssize_t end) noexcept nogil
    cdef void advance(self, Py_ssize_t t) noexcept nogil
    cdef double coarseness(self, double depth) noexcept nogil
    cdef bint covers(self, double depth) noexcept nogil
    cdef bint adapt(self, Py_ssize_t first, Py_ssize_t end, Mesh* mesh) noexcept nogil
    cdef double weigh(self, const double* logs, double top) noexcept nogil
    cdef double integrate(self, Py_ssize_t first, Py_ssize_t end, Mesh* mesh) noexcept nogil
    cdef void weigh_panels(self, Py_ssize_t first, Py_ssize_t end, Mesh wide,
                           Mesh narrow) noexcept nogil
    cdef void average(self, row_pointer* asked, Py_ssize_t t, double* lower,
                      double* upper) noexcept nogil
    cdef void trim(self, Mesh* mesh, double depth) noexcept nogil
    cdef bint resolve(self, Py_ssize_t first, Py_ssize_t t, Mesh* mesh) noexcept nogil
    cdef void predict(self, Py_ssize_t first, Py_ssize_t end, row_pointer* asked, double* lower,
                      double* upper) noexcept nogil
