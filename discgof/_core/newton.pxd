from .c cimport dg_totals
from .kernels cimport Stop
from .projection cimport Projection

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
    cdef bint constrained               # there are further constraints, which `tightest` finds
    cdef bint linear, concave           # it depends on theta through indexes that are linear in it
    cdef bint brief                     # only the totals and the gradient are wanted
    cdef double calm                    # a step with a smaller decrement barely moves the Hessian
    # These parameters belong to sparse columns. Those before `apart` share no row with each other.
    cdef Py_ssize_t sparse_from, apart, sparse_to

    cdef bint evaluate(self, const double[::1] theta) noexcept nogil
    cdef double tightest(self, const double[::1] theta, double[::1] normal) noexcept nogil


cdef class Newton:
    cdef Stop stop
    cdef Py_ssize_t size, pivot, moving
    cdef int sum_side
    cdef bint sum_held, shifted
    cdef double first_shift, shift
    cdef double decrement, earlier, last_decrement
    cdef double[::1] step, last_step, trial, scale, work, normal
    cdef Projection projection
    cdef double[:, ::1] factor
    cdef Py_ssize_t[::1] sequence, order, skyline, side, held, tried

    cdef Status maximise(self, Objective f, double[::1] theta, Py_ssize_t n_free,
                         bint hasty=*, bint wild=*) noexcept nogil
    cdef bint leap(self, Objective f, double[::1] theta) noexcept nogil
    cdef bint finish(self, Objective f, double[::1] theta) noexcept nogil
    cdef bint direct(self, Objective f, const double[::1] theta, Py_ssize_t n_free) noexcept nogil
    cdef Py_ssize_t most_binding(self, Objective f) noexcept nogil
    cdef bint hold_leavers(self, Objective f) noexcept nogil
    cdef bint solve(self, Objective f) noexcept nogil
    cdef double factorise(self, Objective f, double shift) noexcept nogil
    cdef double forward(self, Objective f, const double[::1] values) noexcept nogil
    cdef void backward(self, Objective f, double[::1] out) noexcept nogil
    cdef bint project(self, Objective f, const double[::1] theta) noexcept nogil
    cdef double longest(self, Objective f, const double[::1] theta) noexcept nogil
    cdef void move(self, Objective f, const double[::1] theta, double length) noexcept nogil
