"""Statistics of rows that are sorted into bins: along a covariate or time, or by a label."""
import numpy as np

from libc.math cimport sqrt
from libc.stdint cimport int32_t
from libc.string cimport memset

from ..c cimport DG_PAD, DG_RAMPS
from ..kernels cimport Seed, require, vector
from .residuals cimport Reader, index_scale
from .statistic cimport Conditional, Statistic

cdef enum:
    LEVEL_BINS = 16


cdef const int32_t[::1] as_bins(bins, Py_ssize_t n, Py_ssize_t count):
    require(bins.shape == (n,) and 0 <= bins.min() and bins.max() < count, "a bin for each row")
    return bins


cdef double dependence(const double* cells, Py_ssize_t bins, bint ordered,
                       Py_ssize_t n) noexcept nogil:
    """The mean square of sum (I_t(u) - mean I(u)), over the bins so far or over each alone."""
    cdef Py_ssize_t b, i
    cdef double means[DG_PAD]
    cdef double sums[DG_PAD]
    cdef double size, squares, total = 0, last = 0

    for i in range(DG_PAD):
        means[i] = sums[i] = 0
    for b in range(bins):
        for i in range(DG_PAD):
            means[i] += cells[b * DG_PAD + i]
    for i in range(DG_PAD):
        means[i] /= n
    for b in range(bins):
        size, squares = cells[b * DG_PAD + DG_RAMPS], 0
        for i in range(DG_RAMPS):
            sums[i] = ordered * sums[i] + cells[b * DG_PAD + i] - size * means[i]
            squares += sums[i] * sums[i]
        total += size * (last + squares) / 2 / n / n if ordered else squares / max(size, 1.0)
        last = squares
    return total / DG_RAMPS


cdef class Dependence(Statistic):
    """How far the transform depends on each of several ways to bin the rows.

    Way j has the bins from starts[j] up to starts[j + 1], and column j of `bins`.
    """

    cdef const int32_t[:, ::1] bins
    cdef Py_ssize_t[::1] starts, ordered
    cdef double[::1] cells

    def __init__(self, bins, starts, ordered):
        Statistic.__init__(self, len(bins), len(ordered))
        require(len(starts) - 1 == bins.shape[1] == self.width > 0 and starts[0] == 0
                and np.diff(starts).min() > 0 <= bins.min() and bins.max() < starts[self.width],
                "a bin of each way for each row")
        self.bins = bins
        self.starts, self.ordered = np.array(starts, np.intp), np.array(ordered, np.intp)
        self.cells = vector(DG_PAD * starts[self.width])

    cdef void compute(self, Conditional data, const Seed* seed, double* out) noexcept nogil:
        cdef Py_ssize_t j
        memset(&self.cells[0], 0, self.cells.shape[0] * sizeof(double))
        self.kernels.bin_ramps(&data.lower[0], &data.upper[0], self.n, &self.bins[0, 0], self.width,
                               &self.cells[0])
        for j in range(self.width):
            out[j] = dependence(&self.cells[DG_PAD * self.starts[j]],
                                self.starts[j + 1] - self.starts[j], self.ordered[j], self.n)


cdef class LevelDependence(Dependence):
    """The same along the index, in bins of a third of its standard deviation."""

    cdef int32_t[:, ::1] moving
    cdef bint known

    def __init__(self, Py_ssize_t n):
        self.moving = bins = np.zeros((n, 1), np.int32)
        Dependence.__init__(self, bins, [0, LEVEL_BINS], [True])

    cdef void compute(self, Conditional data, const Seed* seed, double* out) noexcept nogil:
        if not self.known:
            self.find_bins(data)
            self.known = data.steady
        Dependence.compute(self, data, seed, out)

    cdef void find_bins(self, Conditional data) noexcept nogil:
        cdef Py_ssize_t t
        cdef double mean, place, scale = 3 * index_scale(data, &mean)

        for t in range(self.n):
            # The odd fraction keeps the symmetric values of a balanced design off the edges.
            place = (data.index[t] - mean) * scale + LEVEL_BINS / 2 + 0.0137
            self.moving[t, 0] = <int32_t>min(place, LEVEL_BINS - 1.0) if place > 0 else 0


cdef class Sums(Reader):
    """The sum in each bin of r or, for the `response`, of y."""

    cdef const int32_t[::1] bins
    cdef bint response

    def __init__(self, residuals, bins, Py_ssize_t count, bint response=False):
        Reader.__init__(self, residuals, count)
        self.bins, self.response = as_bins(bins, self.n, count), response

    cdef void compute(self, Conditional data, const Seed* seed, double* out) noexcept nogil:
        cdef Py_ssize_t t
        cdef int32_t current = self.bins[0]
        cdef const double* values = &data.y[0] if self.response else &self.residuals.score[0]
        cdef double run = 0

        memset(out, 0, self.width * sizeof(double))
        if self.response:
            for t in range(self.n):
                out[self.bins[t]] += values[t]
            return
        for t in range(self.n):     # these bins are periods, which come in runs
            if self.bins[t] != current:
                out[current] += run
                current, run = self.bins[t], 0
            run += values[t]
        out[current] += run


cdef class Labels(Reader):
    """Over the labels, with R the sum of r under each and Q that of r^2, the sums of:

    R^2 / Q; (sum z2)^2 / rows; and (R^2 - Q) / n^1/2, the score of a random intercept.
    """

    cdef const int32_t[::1] bins
    cdef double[:, ::1] sums

    def __init__(self, residuals, bins, Py_ssize_t count):
        Reader.__init__(self, residuals, 3)
        self.bins, self.sums = as_bins(bins, self.n, count), np.zeros((count, 4))

    cdef void compute(self, Conditional data, const Seed* seed, double* out) noexcept nogil:
        cdef Py_ssize_t t
        cdef double* sums

        memset(&self.sums[0, 0], 0, 4 * self.sums.shape[0] * sizeof(double))
        for t in range(self.n):
            sums = &self.sums[self.bins[t], 0]
            sums[0] += self.residuals.score[t]
            sums[1] += self.residuals.score[t]**2
            sums[2] += self.residuals.second[t]
            sums[3] += 1
        out[0] = out[1] = out[2] = 0
        for t in range(self.sums.shape[0]):
            sums = &self.sums[t, 0]
            out[0] += sums[0]**2 / (sums[1] + 1e-6)
            out[1] += sums[2]**2 / max(sums[3], 1.0)
            out[2] += sums[0]**2 - sums[1]
        out[2] /= sqrt(self.n)
