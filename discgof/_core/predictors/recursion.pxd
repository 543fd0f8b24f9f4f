from ..newton cimport Objective
from .linear cimport Predictor


cdef class Recursion(Predictor):
    cdef Py_ssize_t units, n_lags, width
    cdef Py_ssize_t[::1] lags
    cdef double[::1] on_state, on_input
    # Each unit's slot before the sample, and then their number; the row at or before each slot.
    cdef const Py_ssize_t[::1] openings, row_of
    cdef const double[::1] onward       # 0 at a row; in a gap, the share of the way to the next
    cdef double[::1] state, input, slope, state_effect, input_effect
    cdef double[:, ::1] state_gradient, input_gradient, rows, sums

    cdef void lay_out(self, periods, starts, Py_ssize_t width) except *
    cdef void feed_gradient(self, const double[::1] theta, Py_ssize_t s,
                            Py_ssize_t opening) noexcept nogil
    cdef void add_lag_curvature(self, const double[::1] theta, Objective f) noexcept nogil


cdef inline double feed(Recursion self, const double[::1] theta, Py_ssize_t s,
                        Py_ssize_t opening) noexcept nogil:
    """What the earlier slots add to slot s."""
    cdef Py_ssize_t j, source
    cdef double total = 0
    for j in range(self.n_lags):
        source = max(s - self.lags[j], opening)
        total += theta[self.n_static + j] * (
            self.on_state[j] * self.state[source] + self.on_input[j] * self.input[source])
    return total


cdef inline double between(Recursion self, const double* values, Py_ssize_t s) noexcept nogil:
    """A value of the rows at slot s. Across a gap it runs straight."""
    cdef Py_ssize_t t = self.row_of[s]
    return values[t] + self.onward[s] * (values[t + 1] - values[t]) if self.onward[s] else values[t]
