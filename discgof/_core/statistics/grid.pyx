"""S1 and S2 on the midpoints of G cells, in O(n + G^2).

The second difference of I_t on the grid has four entries. Sums of I_t, and of products of two
of them, are those entries added up and then summed twice along each axis.
"""
import numpy as np

from libc.math cimport fabs, sqrt

from ..c cimport DG_PAD, dg_before, dg_norms, dg_now, dg_pairs, row_pointer
from ..kernels cimport Seed, Stop, active, matrix, pad, require, vector
from .statistic cimport Conditional, LagPairs, Statistic


cdef class Kinks:
    """The second differences of n transforms."""

    def __init__(self, Py_ssize_t n):
        self.kernels = active()
        self.n = n
        self.positions = np.zeros((2, pad(n) + DG_PAD), np.int32)
        self.weights = matrix(4, n)
        self.view.first, self.view.second = &self.positions[0, 0], &self.positions[1, 0]
        for i in range(4):
            self.view.w[i] = &self.weights[i, 0]

    cdef void find(self, const double* lower, const double* upper, Py_ssize_t size) noexcept nogil:
        self.kernels.find_kinks(lower, upper, self.n, size, &self.view)


cdef class Grid:
    """A curve over `size` points, and cells for a surface with `rows` rows of them."""

    def __init__(self, Py_ssize_t size, Py_ssize_t rows):
        require(0 < size < 2**20 and 0 <= rows < 2**20, "a grid of a sensible size")
        self.kernels = active()
        self.size = size
        self.points, self.curve, self.centre = matrix(3, size)
        np.asarray(self.points)[:size] = (np.arange(size) + 0.5) / size
        self.cells = matrix(pad(rows) + DG_PAD, size)
        self.stride = self.cells.shape[1]
        self.state = vector(2 * self.stride)

    cdef void accumulate(self, Kinks kinks, const double* weight) noexcept nogil:
        """Set the curve to sum_t weight_t I_t(u)."""
        cdef Py_ssize_t i
        cdef double slope = 0, value = 0

        for i in range(self.stride):
            self.curve[i] = 0
        self.kernels.gather_kinks(&kinks.view, weight, kinks.n, &self.curve[0])
        for i in range(self.size):
            slope += self.curve[i]
            value += slope
            self.curve[i] = value

    cdef void curve_norms(self, double count, double scale, double* out) noexcept nogil:
        """Replace the curve by scale * (curve - count * u), and put its CvM and KS in out."""
        cdef Py_ssize_t i
        cdef double value, squares = 0, largest = 0

        for i in range(self.size):
            self.curve[i] = value = scale * (self.curve[i] - count * self.points[i])
            squares += value * value
            largest = max(largest, fabs(value))
        out[0], out[1] = squares / self.size, largest

    cdef void centre_on(self, double count) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            self.centre[i] = count * self.points[i]

    cdef void surface_norms(self, bint twice, double scale, double* out,
                            double* surface) noexcept nogil:
        """The CvM and KS of scale * (summed cells - u1 * centre(u2)). Clears the cells."""
        cdef dg_norms norms = self.kernels.sweep(
            &self.cells[0, 0], self.stride, self.size, self.size, twice, &self.points[0],
            &self.centre[0], &self.state[0], surface)
        out[0] = norms.squares * (scale / self.size) * (scale / self.size)
        out[1] = norms.largest * scale


cdef class Anchor:
    """The observed intervals, to stand as the earlier factor of S2 in replicates of forecasts.

    Nothing changes it once it is made, so threads can share it.
    """

    cdef Kinks kinks
    cdef Py_ssize_t size
    cdef double[:, ::1] earlier, sums   # for each lag: 1 in its earlier rows, and their sum of I_t

    def __init__(self, Conditional data not None, lags, Py_ssize_t size):
        cdef LagPairs pairs = LagPairs(lags, data.n)
        cdef Grid grid = Grid(size, 0)
        cdef Py_ssize_t i, j

        self.kinks, self.size = Kinks(data.n), size
        self.kinks.find(&data.lower[0], &data.upper[0], size)
        self.earlier, self.sums = matrix(pairs.size, data.n), matrix(pairs.size, size)
        for j in range(pairs.size):
            for i in range(pairs.at[j].count):
                self.earlier[j, dg_before(&pairs.at[j], i)] = 1
            grid.accumulate(self.kinks, &self.earlier[j, 0])
            self.sums[j, :] = grid.curve


cdef class Selection(Anchor):
    """The mean and the spread that the sample's earlier rows have, where pairs are incomplete.

    If y decides which rows have a successor, those rows are not typical. In a replicate they are,
    which gives S2 another variance: true models with a hazard of a half were rejected twice too
    often. So a replicate's earlier factor is shifted and stretched to match the sample's.
    """

    cdef double[:, ::1] later   # for each lag: 1 in its later rows
    cdef double[::1] spreads

    def __init__(self, Conditional data not None, lags, Py_ssize_t size):
        cdef LagPairs pairs = LagPairs(lags, data.n)
        cdef Py_ssize_t i, j

        Anchor.__init__(self, data, lags, size)
        self.later, self.spreads = matrix(pairs.size, data.n), vector(pairs.size)
        for j in range(pairs.size):
            self.spreads[j] = earlier_spread(data, &pairs.at[j])
            for i in range(pairs.at[j].count):
                self.later[j, dg_now(&pairs.at[j], i)] = 1


cdef double earlier_spread(Conditional data, const dg_pairs* pairs) noexcept nogil:
    """The standard deviation of the middles of the earlier intervals, kept off 0."""
    cdef Py_ssize_t i, s
    cdef double middle, total = 0, squares = 0

    for i in range(pairs.count):
        s = dg_before(pairs, i)
        middle = (data.lower[s] + data.upper[s]) / 2
        total, squares = total + middle, squares + middle * middle
    return sqrt(max(1e-8, squares / pairs.count - (total / pairs.count)**2))


cdef void second_differences(double[::1] values, Py_ssize_t size) noexcept nogil:
    """In place: what two running sums undo."""
    cdef Py_ssize_t _, i
    for _ in range(2):
        for i in range(size - 1, 0, -1):
            values[i] -= values[i - 1]


cdef class GridNorms(Statistic):
    """CvM and KS of S1, then of S2 at each lag. The terms of S2 are

        (I_t(u1) - u1) I_{t-j}(u2) + u1 (I_{t-j}(u2) - u2).

    An anchor's J stands for the first I_{t-j}. Where pairs are incomplete, the second part is
    averaged over all the rows that could have had a successor: that takes out their surplus.
    There a selection gives the first I_{t-j} the sample's mean and spread.
    """

    cdef LagPairs lags
    cdef Kinks kinks
    cdef Grid grid, spare
    cdef Anchor anchor
    cdef Selection selection
    cdef Stop stop
    cdef double[::1] stretches, shift

    def __init__(self, Py_ssize_t n, lags, Py_ssize_t size, Stop stop not None, Anchor anchor=None,
                 Selection selection=None):
        cdef Anchor observed = anchor or selection

        Statistic.__init__(self, n, 2 + 2 * len(lags))
        self.lags, self.stop = LagPairs(lags, n), stop
        self.anchor, self.selection = anchor, selection
        self.kinks = Kinks(n)
        self.grid = Grid(size, size if len(lags) else 0)
        require(anchor is None or selection is None, "an anchor or a selection, not both")
        if observed is not None:
            require((observed.kinks.n, observed.size, len(observed.sums)) == (n, size, len(lags)),
                    "an anchor of the same shape")
        if anchor is not None or self.lags.incomplete:
            self.spare = Grid(size, 0)
            self.stretches, self.shift = vector(len(lags)), vector(size)

    cdef void compute(self, Conditional data, const Seed* seed, double* out) noexcept nogil:
        cdef Py_ssize_t j

        self.kinks.find(&data.lower[0], &data.upper[0], self.grid.size)
        self.grid.accumulate(self.kinks, NULL)
        self.grid.curve_norms(self.n, 1 / sqrt(self.n), out)
        for j in range(self.lags.size):
            if self.stop.raised:
                return
            if self.is_selected(j):
                self.stretches[j] = (
                    self.selection.spreads[j] / earlier_spread(data, &self.lags.at[j]))
            self.serial(j, out + 2 + 2 * j, NULL)

    cdef bint is_selected(self, Py_ssize_t j) noexcept nogil:
        return self.selection is not None and self.lags.surplus[j] != NULL

    cdef void match_selection(self, Py_ssize_t j) noexcept nogil:
        """Make the earlier factor stretch * (I + shift), but for a last scaling by the stretch."""
        cdef Py_ssize_t i, size = self.grid.size
        cdef double stretch = self.stretches[j], seen
        cdef row_pointer later = &self.spare.curve[0]

        self.spare.accumulate(self.kinks, &self.selection.earlier[j, 0])
        for i in range(size):
            seen = self.selection.sums[j, i]
            self.shift[i] = (seen / stretch - self.spare.curve[i]) / self.lags.at[j].count
            self.grid.centre[i] = (self.grid.centre[i] + (seen - self.spare.curve[i])) / stretch
        self.spare.accumulate(self.kinks, &self.selection.later[j, 0])
        second_differences(self.shift, size)
        second_differences(self.spare.curve, size)
        for i in range(size):
            self.kernels.combine(&later, &self.shift[i], 1, &self.grid.cells[i, 0], size,
                                 &self.grid.cells[i, 0])

    cdef void serial(self, Py_ssize_t j, double* out, double* surface) noexcept nogil:
        cdef const dg_pairs* pairs = &self.lags.at[j]
        cdef const dg_kinks* earlier = &self.kinks.view
        cdef double scale = 1 / sqrt(pairs.count)
        cdef Py_ssize_t i

        self.grid.centre_on(pairs.count)
        if self.anchor is not None:
            earlier = &self.anchor.kinks.view
            self.spare.accumulate(self.kinks, &self.anchor.earlier[j, 0])
            for i in range(self.grid.size):
                self.grid.centre[i] += self.anchor.sums[j, i] - self.spare.curve[i]
        if self.lags.surplus[j] != NULL:
            self.spare.accumulate(self.kinks, self.lags.surplus[j])
            for i in range(self.grid.size):
                self.grid.centre[i] += self.spare.curve[i]
        if self.is_selected(j):
            self.match_selection(j)
            scale *= self.stretches[j]
        self.kernels.scatter(&self.kinks.view, earlier, pairs, NULL, &self.grid.cells[0, 0],
                             self.grid.stride)
        self.grid.surface_norms(True, scale, out, surface)

    def surface(self, Py_ssize_t j):
        """S2 at the j-th lag, of the intervals last seen: u1 goes down the rows and u2 along."""
        require(0 <= j < self.lags.size, "one of the statistic's lags")
        require(self.selection is None, "no selection")
        cdef double[:, ::1] values = matrix(self.grid.size, self.grid.size)
        cdef double norms[2]
        self.serial(j, norms, &values[0, 0])
        return np.asarray(values)[:, :self.grid.size] / sqrt(self.lags.at[j].count)


cdef class Curve(Statistic):
    """S1 itself, from norms that were computed just before."""

    cdef Grid grid

    def __init__(self, GridNorms norms not None):
        Statistic.__init__(self, norms.n, norms.grid.size)
        self.grid = norms.grid

    cdef void compute(self, Conditional data, const Seed* seed, double* out) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.grid.size):
            out[i] = self.grid.curve[i]


cdef class TailWeightedNorm(Curve):
    """The mean square of that curve under the weight 1 / (u (1 - u))."""

    def __init__(self, norms):
        Curve.__init__(self, norms)
        self.width = 1

    cdef void compute(self, Conditional data, const Seed* seed, double* out) noexcept nogil:
        cdef Py_ssize_t i
        cdef double u, total = 0
        for i in range(self.grid.size):
            u = self.grid.points[i]
            total += self.grid.curve[i]**2 / (u * (1 - u))
        out[0] = total / self.grid.size
