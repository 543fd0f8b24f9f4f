from ..newton cimport Objective
from .linear cimport Predictor


cdef class Recursion(Predictor):
    cdef Py_ssize_t units, n_lags, width
    cdef Py_ssize_t[::1] lags
    cdef Py_ssize_t[::1] on_state, on_input
    # Each unit's slot before the sample, and then their number; the row at or before each slot.
    cdef const Py_ssize_t[::1] openings, row_of
    cdef const double[::1] onward       # 0 at a row; in a gap, the share of the way to the next
    cdef double[::1] state, input, slope, state_effect, input_effect
    cdef double[:, ::1] state_gradient, input_gradient, rows, sums

    cdef void lay_out(self, periods, starts, Py_ssize_t width) except *
    cdef void feed_gradient(self, const double[::1] theta, Py_ssize_t s,
                            Py_ssize_t opening) noexcept nogil
    cdef void clear_gradients(self) noexcept nogil
    cdef void add_lag_curvature(self, const double[::1] theta, Objective f) noexcept nogil


cdef inline double feed(Recursion self, const double[::1] theta, Py_ssize_t s,
                        Py_ssize_t opening) noexcept nogil:
    """What the earlier slots add to slot s."""
    cdef Py_ssize_t j, source
    cdef double total = 0, value
    for j in range(self.n_lags):
        source = max(s - self.lags[j], opening)
        value = self.input[source] if self.on_input[j] else 0
        if self.on_state[j]:
            value += self.state[source]
        total = total + theta[self.n_static + j] * value if j else theta[self.n_static] * value
    return total


cdef inline double between(Recursion self, const double* values, Py_ssize_t s) noexcept nogil:
    """A value of the rows at slot s. Across a gap it runs straight."""
    cdef Py_ssize_t t = self.row_of[s]
    return values[t] + self.onward[s] * (values[t + 1] - values[t]) if self.onward[s] else values[t]


cdef inline void add_pairs(double* out, double scale, const double* values,
                           Py_ssize_t pairs) noexcept nogil:
    """For rows too short to repay the compiler's own vector loop."""
    cdef double first, second
    while pairs:
        first, second = out[0] + scale * values[0], out[1] + scale * values[1]
        out[0], out[1] = first, second
        out, values, pairs = out + 2, values + 2, pairs - 1
