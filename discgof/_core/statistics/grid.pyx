"""S1 and S2 on the midpoints of G cells, in O(n + G^2).

The second difference of I_t on the grid has four entries. Sums of I_t, and of products of two
of them, are those entries added up and then summed twice along each axis.
"""
import numpy as np

from libc.math cimport fabs, sqrt

from ..c cimport DG_PAD, dg_norms
from ..kernels cimport Seed, Stop, active, matrix, pad, require, vector
from .statistic cimport Conditional, Statistic, as_lags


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
        cdef Py_ssize_t i, t
        cdef double scale, slope = 0, value = 0

        for i in range(self.stride):
            self.curve[i] = 0
        for t in range(kinks.n):
            scale = 1 if weight == NULL else weight[t]
            for i in range(2):
                self.curve[kinks.positions[i, t]] += scale * kinks.weights[2 * i, t]
                self.curve[kinks.positions[i, t] + 1] += scale * kinks.weights[2 * i + 1, t]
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


cdef class GridNorms(Statistic):
    """CvM and KS of S1, then of S2 at each lag, then S1 itself if `curve`."""

    cdef Py_ssize_t[::1] lags
    cdef bint keeps_curve
    cdef Kinks kinks
    cdef Grid grid
    cdef Stop stop

    def __init__(self, Py_ssize_t n, lags, Py_ssize_t size, Stop stop not None, bint curve=False):
        Statistic.__init__(self, n, 2 + 2 * len(lags) + curve * size)
        self.lags = as_lags(lags, n)
        self.keeps_curve = curve
        self.stop = stop
        self.kinks = Kinks(n)
        self.grid = Grid(size, size if len(lags) else 0)

    cdef void compute(self, Conditional data, const Seed* seed, double* out) noexcept nogil:
        cdef Py_ssize_t i, j

        self.kinks.find(&data.lower[0], &data.upper[0], self.grid.size)
        self.grid.accumulate(self.kinks, NULL)
        self.grid.curve_norms(self.n, 1 / sqrt(self.n), out)
        for j in range(self.lags.shape[0]):
            if self.stop.raised:
                return
            self.serial(self.lags[j], out + 2 + 2 * j, NULL)
        for i in range(self.grid.size if self.keeps_curve else 0):
            out[self.width - self.grid.size + i] = self.grid.curve[i]

    cdef void serial(self, Py_ssize_t lag, double* out, double* surface) noexcept nogil:
        self.kernels.scatter(&self.kinks.view, lag, &self.kinks.view, NULL, self.n - lag,
                             &self.grid.cells[0, 0], self.grid.stride)
        self.grid.centre_on(self.n - lag)
        self.grid.surface_norms(True, 1 / sqrt(self.n - lag), out, surface)

    def surface(self, Py_ssize_t lag):
        """S2[lag] of the intervals last seen: u1 goes down the rows and u2 along them."""
        require(lag in np.asarray(self.lags), "one of the statistic's lags")
        cdef double[:, ::1] values = matrix(self.grid.size, self.grid.size)
        cdef double norms[2]
        self.serial(lag, norms, &values[0, 0])
        return np.asarray(values)[:, :self.grid.size] / sqrt(self.n - lag)
