from ..c cimport dg_totals
from ..families.family cimport Family
from .loadings cimport Loadings


cdef class JointMode:
    cdef Family family
    cdef Loadings loadings
    cdef bint factored          # H has a factor, though perhaps from other parameters
    cdef dg_totals totals       # the rows' log-likelihood, less v'v / 2
    cdef double[::1] effects, step
    cdef double[::1] index, move, spare

    cdef void forget(self) noexcept nogil
    cdef void terms_at(self, const double* index, dg_totals* totals) noexcept nogil
    cdef bint measure(self) noexcept nogil
    cdef void advance(self, double length) noexcept nogil
    cdef double direct(self) noexcept nogil
    cdef bint search(self, double reach) noexcept nogil
    cdef bint climb(self) noexcept nogil
    cdef bint start_at_counts(self) noexcept nogil
    cdef bint find(self) noexcept nogil
