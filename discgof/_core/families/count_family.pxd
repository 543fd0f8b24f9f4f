from ..c cimport dg_dispersion, dg_rows, row_pointer
from .dispersion cimport Dispersion
from .family cimport Family

ctypedef struct Moments:
    double mean, variance

# The derivatives of the mean in the index w, and those of the log of the variance in w and alpha.
ctypedef struct MomentSlopes:
    double mean_w, mean_ww, w, ww, a, wa, aa


cdef class CountFamily(Family):
    cdef Dispersion dispersion
    cdef bint has_equation

    cdef void disperse(self, Py_ssize_t extras, Dispersion dispersion) except *
    cdef const dg_dispersion* dispersion_at(self, row_pointer* at) noexcept nogil
    cdef void stiffen(self, row_pointer* at, Py_ssize_t count, dg_rows* rows) noexcept nogil
    cdef double moment_estimate(self) noexcept nogil
    cdef Moments moments(self, Py_ssize_t t, double exp_index) noexcept nogil
    cdef MomentSlopes moment_slopes(self, Py_ssize_t t, double exp_index) noexcept nogil
