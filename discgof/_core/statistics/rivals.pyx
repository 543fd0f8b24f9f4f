"""The tests that the paper compares with: the randomized transforms, and Stute and Zhu's Z."""
import numpy as np

from libc.math cimport fabs, sqrt

from ..c cimport dg_before, dg_now, dg_pairs, dg_stream
from .exact cimport Exact
from .grid cimport Grid
from ..kernels cimport NOISE, Seed, Stop, fill_uniform, matrix, open_stream, require, vector
from .statistic cimport Conditional, LagPairs, Sorter, Statistic

# Index values closer than this, relative to 1 + their size, differ by rounding alone.
cdef double TIE = 1e-11


cdef class Randomized(Statistic):
    """CvM and KS of R1:M, then of R2:M at each lag. A `size` of 0 means exact norms.

    Draw m of row t is the point lower_t + noise * (upper_t - lower_t).
    """

    cdef Py_ssize_t draws
    cdef LagPairs lags
    cdef Py_ssize_t[::1] cell
    cdef double[::1] points, surplus_in_cell
    cdef Stop stop
    cdef Grid grid
    cdef Exact exact

    def __init__(self, Py_ssize_t n, lags, Py_ssize_t size, Py_ssize_t draws, Stop stop not None):
        require(draws > 0, "at least one draw")
        Statistic.__init__(self, n, 2 + 2 * len(lags))
        self.lags = LagPairs(lags, n)
        self.draws = draws
        self.stop = stop
        self.points = vector(n)
        if size:
            self.grid = Grid(size, size if len(lags) else 0)
            self.cell, self.surplus_in_cell = np.zeros(n, np.intp), np.zeros(size + 1)
        else:
            self.exact = Exact(<object>n * draws, self.lags, stop)

    cdef void compute(self, Conditional data, const Seed* seed, double* out) noexcept nogil:
        cdef Py_ssize_t j
        cdef dg_pairs pairs
        cdef double scale
        cdef dg_stream stream
        cdef const double* surplus

        # Each lag replays the same noise, so memory does not grow with the number of draws.
        for j in range(self.lags.size + 1):
            if self.stop.raised:
                return
            pairs = self.lags.at[j - 1] if j else dg_pairs(self.n, 0, NULL, NULL)
            surplus = self.lags.surplus[j - 1] if j else NULL
            stream = open_stream(seed, NOISE + self.draws)
            scale = 1 / (self.draws * sqrt(pairs.count))
            if self.exact is not None:
                self.exactly(data, &stream, &pairs, surplus, j > 0, scale, out + 2 * j)
            elif j or self.lags.size == 0:
                self.on_grid(data, &stream, &pairs, surplus, j > 0, scale, out + 2 * j)
        if self.exact is None:
            for j in range(1, self.grid.size):
                self.grid.curve[j] += self.grid.curve[j - 1]
            self.grid.curve_norms(<double>self.n * self.draws, 1 / (self.draws * sqrt(self.n)), out)

    cdef void draw(self, Conditional data, dg_stream* stream) noexcept nogil:
        cdef Py_ssize_t t
        fill_uniform(stream, self.points, self.n)
        for t in range(self.n):
            self.points[t] = data.lower[t] + self.points[t] * (data.upper[t] - data.lower[t])

    cdef void on_grid(self, Conditional data, dg_stream* stream, const dg_pairs* pairs,
                      const double* surplus, bint lag, double scale, double* out) noexcept nogil:
        """Count the points in the grid's curve and, for a lag, their pairs in its cells."""
        cdef Py_ssize_t _, t, size = self.grid.size
        cdef double top = size + 0.5, at, total = 0

        for t in range(size + 1):
            self.grid.curve[t] = self.surplus_in_cell[t] = 0
        for _ in range(self.draws):
            if self.stop.raised:
                break
            self.draw(data, stream)
            for t in range(self.n):
                # The first midpoint at or above the point, rounded down from the far end.
                at = top - self.points[t] * size
                self.cell[t] = size - (<Py_ssize_t>at if 0 < at <= top else 0)
                self.grid.curve[self.cell[t]] += 1
            for t in range(pairs.count if lag else 0):
                self.grid.cells[self.cell[dg_before(pairs, t)], self.cell[dg_now(pairs, t)]] += 1
            if surplus != NULL:
                for t in range(self.n):
                    self.surplus_in_cell[self.cell[t]] += surplus[t]
        if lag:
            self.grid.centre_on(<double>pairs.count * self.draws)
            for t in range(size):
                total += self.surplus_in_cell[t]
                self.grid.centre[t] += total
            self.grid.surface_norms(False, scale, out, NULL)

    cdef void exactly(self, Conditional data, dg_stream* stream, const dg_pairs* pairs,
                      const double* surplus, bint lag, double scale, double* out) noexcept nogil:
        cdef Py_ssize_t m, t, at, count = pairs.count

        for m in range(self.draws):
            self.draw(data, stream)
            for t in range(count):
                at = 2 * (m * count + t)
                self.exact.across[at] = self.exact.across[at + 1] = self.points[dg_now(pairs, t)]
                if lag:
                    self.exact.down[at] = self.exact.down[at + 1] = self.points[dg_before(pairs, t)]
            if surplus != NULL:
                for t in range(self.n):
                    self.exact.take_out(count * self.draws, surplus[t], self.points[t],
                                        self.points[t])
        if lag:
            self.exact.surface_norms(count * self.draws, scale, out)
        else:
            self.exact.curve_norms(count * self.draws, scale, out)


cdef class StuteZhu(Statistic):
    """The sum and the largest over categories j of mean_t Z_j(index_t)^2, where

        Z_j(v) = n^-1/2 sum_t 1{index_t <= v} (1{y_t in j} - P_t(j)).

    Category j ends at edges[j]. One more category holds everything above the last edge.
    """

    cdef const double[::1] edges
    cdef double[::1] below, through, before, ties
    cdef Sorter sorter
    cdef Stop stop

    def __init__(self, Py_ssize_t n, const double[::1] edges not None, Stop stop not None):
        Statistic.__init__(self, n, 2)
        self.edges = edges
        self.below, self.through, self.before, self.ties = matrix(4, n)
        self.sorter = Sorter(n)
        self.stop = stop

    cdef void compute(self, Conditional data, const Seed* seed, double* out) noexcept nogil:
        cdef Py_ssize_t j, r, t, run = 0, n = self.n, last = self.edges.shape[0]
        cdef double value, process, squares, residual

        # A run of tied index values is counted at its last row, once for each of its rows.
        self.sorter.sort(data.index, n)
        for r in range(n):
            run += 1
            value = self.sorter.keys[0, r]
            self.ties[r] = self.before[r] = 0
            if r == n - 1 or self.sorter.keys[0, r + 1] - value > TIE * (1 + fabs(value)):
                self.ties[r], run = run, 0

        out[0] = out[1] = 0
        for j in range(last + 1):
            if self.stop.raised:
                return
            if j < last:
                data.cdf(self.edges[j], j > 0 and self.edges[j] == self.edges[j - 1] + 1,
                         self.below, self.through)
            process = squares = 0
            for r in range(n):
                t = self.sorter.orders[0, r]
                residual = (data.y[t] <= self.edges[j]) - self.through[t] if j < last else 0
                process += residual - self.before[r]
                self.before[r] = residual
                squares += self.ties[r] * process * process
            out[0] += squares / n / n
            out[1] = max(out[1], squares / n / n)
