from ..newton cimport Objective
from .linear cimport Predictor


cdef class Recursion(Predictor):
    cdef Py_ssize_t units, n_lags, width
    cdef Py_ssize_t[::1] lags
    cdef Py_ssize_t[::1] on_state, on_input
    # Each unit's slot before the sample, and then their number; the row at or before each slot.
    cdef const Py_ssize_t[::1] openings, row_of
    cdef const double[::1] onward       # 0 at a row; in a gap, the share of the way to the next
    cdef const Py_ssize_t[::1] drawn_from   # each unit's first slot that a simulation draws
    cdef double[::1] state, input, slope, state_effect, input_effect
    cdef double[:, ::1] state_gradient, input_gradient, rows, sums

    cdef void lay_out(self, periods, starts, Py_ssize_t width) except *
    cdef void clear_gradients(self) noexcept nogil
    cdef void add_lag_curvature(self, const double[::1] theta, Objective f) noexcept nogil


cdef inline double fed(Recursion self, Py_ssize_t j, Py_ssize_t source) noexcept nogil:
    """What the coefficient of lag j multiplies in the slot `source`."""
    if not self.on_state[j]:
        return self.input[source]
    return self.state[source] + self.input[source] if self.on_input[j] else self.state[source]


cdef inline double feed(Recursion self, const double* theta, Py_ssize_t s,
                        Py_ssize_t opening) noexcept nogil:
    """What the earlier slots add to slot s."""
    cdef Py_ssize_t j
    cdef const double* own = theta + self.n_static
    cdef double total = own[0] * fed(self, 0, max(s - self.lags[0], opening))
    for j in range(1, self.n_lags):
        total += own[j] * fed(self, j, max(s - self.lags[j], opening))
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


cdef inline void feed_gradient(Recursion self, const double* theta, Py_ssize_t s,
                               Py_ssize_t opening) noexcept nogil:
    """Add the gradient of `feed` to that of the state."""
    cdef Py_ssize_t j, source, pairs = (self.width + 1) // 2
    cdef double* out = &self.state_gradient[s, 0]

    for j in range(self.n_lags):
        source = max(s - self.lags[j], opening)
        if self.on_state[j]:
            add_pairs(out, theta[self.n_static + j], &self.state_gradient[source, 0], pairs)
        if self.on_input[j]:
            add_pairs(out, theta[self.n_static + j], &self.input_gradient[source, 0], pairs)
    for j in range(self.n_lags):
        out[self.n_static + j] += fed(self, j, max(s - self.lags[j], opening))
