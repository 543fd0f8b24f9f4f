from .c cimport dg_totals
from .kernels cimport Stop

cpdef enum Status:
    CONVERGED
    LIMIT       # the likelihood has converged, but the estimate has no finite, unique value
    FAILED


cdef class Objective:
    cdef readonly Py_ssize_t size
    cdef dg_totals totals
    cdef double[::1] gradient
    cdef double[:, ::1] information     # minus the Hessian; only the lower triangle is kept
    cdef double[::1] low, high
    cdef Py_ssize_t sum_from, sum_to    # these parameters add up to at most sum_limit in size
    cdef double sum_limit

    cdef bint evaluate(self, const double[::1] theta) noexcept nogil


cdef class Newton:
    cdef Stop stop
    cdef Py_ssize_t size, pivot
    cdef int sum_side
    cdef bint sum_held
    cdef double decrement
    cdef double[::1] step, trial, scale, work
    cdef double[:, ::1] factor
    cdef Py_ssize_t[::1] order, skyline, side, held, tried

    cdef Status maximise(self, Objective f, double[::1] theta, Py_ssize_t n_free) noexcept nogil
    cdef bint direct(self, Objective f, const double[::1] theta, Py_ssize_t n_free) noexcept nogil
    cdef Py_ssize_t most_binding(self, Objective f) noexcept nogil
    cdef bint hold_leavers(self, Objective f) noexcept nogil
    cdef bint solve(self, Objective f) noexcept nogil
    cdef double factorise(self, Objective f, Py_ssize_t m, double shift) noexcept nogil
    cdef double longest(self, Objective f, const double[::1] theta) noexcept nogil
    cdef void move(self, Objective f, const double[::1] theta, double length) noexcept nogil
