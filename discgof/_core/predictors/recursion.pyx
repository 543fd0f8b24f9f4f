"""What INGARCH and GLARMA share: a state z and an input e on a calendar with units and gaps,

    z_s = (its own terms) + sum_j theta_j (on_state_j z_{s - lag_j} + on_input_j e_{s - lag_j}).

Each unit has one slot that stands for all time before its first row, and then one slot for each
period up to its last. Second derivatives enter only as sum_t score_t d2z_t, so one backward pass
(the adjoint) gives them all.
"""
import numpy as np

from libc.string cimport memset

from ..kernels cimport RowList, as_starts, matrix, pad, require


cdef class Recursion(Predictor):
    """An index whose state depends on its own past and on earlier inputs."""

    def __init__(self, family, design, offset, lags, on_state, on_input):
        require(min(lags, default=0) > 0, "positive lags")
        Predictor.__init__(self, family, design, offset, None, len(lags))
        self.block, self.n_lags = self.n, len(lags)
        self.lags = np.array(lags, np.intp)
        self.on_state, self.on_input = np.array([on_state, on_input], np.intp)

    cdef void constrain(self, Objective f) noexcept:
        pass

    cdef void lay_out(self, periods, starts, Py_ssize_t width) except *:
        """Make the slots, with gradients in `width` parameters."""
        firsts = np.asarray(as_starts(starts, self.n))[:len(starts) - 1]
        steps = np.diff(np.asarray(periods, np.intp), prepend=0)
        steps[firsts] = 2
        require(len(steps) == self.n and steps.min() > 0, "periods that rise within units")
        slots = np.cumsum(steps) - 1
        count = slots[self.n - 1] + 1
        rows = np.searchsorted(slots, np.arange(count), "right") - 1
        onward = (np.arange(count) - slots[rows]) / np.append(steps, 1)[rows + 1]
        rows[slots[firsts] - 1], onward[slots[firsts] - 1] = firsts, 0
        self.openings, self.row_of, self.onward = np.append(slots[firsts] - 1, count), rows, onward
        self.units, self.width, self.drawn_from = len(firsts), width, slots[firsts]
        self.state, self.input, self.slope, self.state_effect, self.input_effect = np.zeros(
            (5, count))
        even = width + width % 2
        self.state_gradient, self.input_gradient = np.zeros((2, count, even))
        self.sums = np.zeros((self.n_lags, even))
        # A slot writes to every row. An odd number of cache lines apart, they never share a set.
        self.rows = matrix(even, pad(pad(self.n) // 2) * 2)
        self.jacobian = RowList(width)
        for i in range(width):
            self.jacobian.at[i] = &self.rows[i, 0]

    def hold(self, rows):
        """In simulations, keep these rows as they are. They are the first few of their units."""
        require(self.units > 0 and np.shape(rows) == (self.n,), "a calendar, and a flag for each")
        held = np.flatnonzero(np.asarray(rows)[self.row_of] & (np.asarray(self.onward) == 0))
        drawn_from = np.array(self.drawn_from)
        np.maximum.at(drawn_from, np.searchsorted(self.openings, held, "right") - 1, held + 1)
        self.drawn_from = drawn_from

    cdef void clear_gradients(self) noexcept nogil:
        memset(&self.state_gradient[0, 0], 0,
               self.state_gradient.shape[0] * self.state_gradient.shape[1] * sizeof(double))

    cdef void add_lag_curvature(self, const double[::1] theta, Objective f) noexcept nogil:
        """Find the effects of each z and e on the likelihood, and add the terms of the lags.

        `slope` must hold de/dz.
        """
        cdef Py_ssize_t i, j, s, unit, source, own, width = self.width
        cdef Py_ssize_t pairs = (width + 1) // 2
        cdef double effect, carried

        memset(&self.state_effect[0], 0, self.state.shape[0] * sizeof(double))
        memset(&self.input_effect[0], 0, self.state.shape[0] * sizeof(double))
        memset(&self.sums[0, 0], 0, self.n_lags * 2 * pairs * sizeof(double))
        for unit in range(self.units):
            for s in range(self.openings[unit + 1] - 1, self.openings[unit], -1):
                effect = self.state_effect[s] + self.slope[s] * self.input_effect[s]
                if not self.onward[s]:
                    effect += self.family.score[self.row_of[s]]
                for j in range(self.n_lags):
                    source = max(s - self.lags[j], self.openings[unit])
                    carried = theta[self.n_static + j] * effect
                    if self.on_state[j]:
                        self.state_effect[source] += carried
                        add_pairs(&self.sums[j, 0], effect, &self.state_gradient[source, 0], pairs)
                    if self.on_input[j]:
                        self.input_effect[source] += carried
                        add_pairs(&self.sums[j, 0], effect, &self.input_gradient[source, 0], pairs)
        for j in range(self.n_lags):
            own = self.n_static + j
            for i in range(width):
                f.information[max(i, own), min(i, own)] -= self.sums[j, i] * (2 if i == own else 1)
