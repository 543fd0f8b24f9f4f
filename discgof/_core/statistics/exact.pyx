"""S1 and S2 without a grid. Between the ends of the intervals S1 is linear and S2 bilinear.

Ends are first rounded to multiples of 2^-52, so that their differences are exact and a slope
never exceeds 2^52. Slopes are summed in two doubles each.
"""
import numpy as np

from libc.math cimport fabs, sqrt

from ..c cimport dg_before, dg_norms, dg_now
from ..kernels cimport Seed, active, matrix, pad
from .statistic cimport Conditional, LagPairs, Statistic


cdef inline void snap(double[::1] ends, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t t
    cdef double lower, upper
    for t in range(count):
        lower = min(ends[2 * t], 1.0) if ends[2 * t] > 0 else 0
        upper = min(ends[2 * t + 1], 1.0) if ends[2 * t + 1] > lower else lower
        ends[2 * t], ends[2 * t + 1] = (lower + 1) - 1, (upper + 1) - 1


cdef class Exact:
    """Exact norms of up to n intervals, or pairs of them.

    The caller puts the two ends of interval t at 2t and 2t + 1 of `across`, and those of its
    partner in `down`. Incomplete pairs need room for as many terms again, for `take_out`.
    """

    def __init__(self, Py_ssize_t n, LagPairs lags not None, Stop stop not None):
        if lags.incomplete:
            n *= 2
        cdef Py_ssize_t terms = n if lags.size else 0
        self.kernels = active()
        self.stop = stop
        self.sorter = Sorter(2 * n)
        self.across = np.zeros(2 * n)
        self.down, self.knots, self.high, self.low, self.total, self.scratch = matrix(
            6, 2 * terms + 2)
        self.rank, self.weights = np.zeros(2 * terms, np.intp), np.zeros(terms)

    cdef void curve_norms(self, Py_ssize_t count, double scale, double* out) noexcept nogil:
        """The CvM and KS of scale * sum_t (I_t(u) - u)."""
        cdef Py_ssize_t e, end
        cdef double u = 0, value = 0, high = 0, low = 0, squares = 0, largest = 0
        cdef double to, after, width, term, rounded, taken

        snap(self.across, count)
        self.sorter.sort(self.across, 2 * count)
        for e in range(2 * count + 1):
            to = self.sorter.keys[0, e] if e < 2 * count else 1
            after = value + (to - u) * ((high - count) + low)
            squares += (to - u) * (value * value + value * after + after * after) / 3
            u, value, largest = to, after, max(largest, fabs(after))
            if e == 2 * count:
                break
            end = self.sorter.orders[0, e]
            width = self.across[end | 1] - self.across[end & ~1]
            if width == 0:
                value += end & 1
                largest = max(largest, fabs(value))
            else:
                term = (-1 if end & 1 else 1) / width
                rounded = high + term
                taken = rounded - high
                low += (high - (rounded - taken)) + (term - taken)
                high = rounded
        out[0], out[1] = squares * scale * scale, largest * scale

    cdef void take_out(self, Py_ssize_t count, double surplus, double lower,
                       double upper) noexcept nogil:
        """Take surplus * u J(v) out of the next surface, which has `count` pairs.

        u is the transform of [0, 1], so this is one more pair, with a weight.
        """
        cdef Py_ssize_t at = count + self.extra
        if surplus != 0:
            self.across[2 * at], self.across[2 * at + 1] = 0, 1
            self.down[2 * at], self.down[2 * at + 1] = lower, upper
            self.weights[at] = -surplus
            self.extra += 1

    cdef void surface_norms(self, Py_ssize_t count, double scale, double* out) noexcept nogil:
        """The same for sum_t (I_t(u) J_t(v) - uv), by a sweep in u that keeps one row in v."""
        cdef Py_ssize_t e, end, terms = count + self.extra, size = pad(2 * terms + 2)
        cdef Py_ssize_t first_tied = 1
        cdef bint is_step
        cdef double u = 0, to, width, weight
        cdef dg_norms norms = dg_norms(0, 0)

        self.extra = 0
        snap(self.across, terms)
        snap(self.down, terms)
        self.sorter.sort(self.down, 2 * terms)
        for e in range(size + 1):
            self.knots[e] = e > 0
            self.high[e] = self.low[e] = self.total[e] = self.scratch[e] = 0
        for e in range(2 * terms):
            self.knots[e + 1] = self.sorter.keys[0, e]
            end = self.sorter.orders[0, e]
            if e == 0 or self.knots[e + 1] > self.knots[e]:
                first_tied = e + 1
            # Steps at one point rise together: some are negative, so a part could exceed the whole.
            is_step = self.down[end | 1] == self.down[end & ~1]
            self.rank[end] = first_tied + (end & 1) if is_step else e + 1

        self.sorter.sort(self.across, 2 * terms)
        for e in range(2 * terms + 1):
            to = self.sorter.keys[0, e] if e < 2 * terms else 1
            if to > u or e == 2 * terms:
                self.kernels.strip(&self.knots[0], size, count, u, to, &self.high[0],
                                   &self.low[0], &self.total[0], &norms)
            if e == 2 * terms or self.stop.raised:
                break
            u, end = to, self.sorter.orders[0, e]
            width = self.across[end | 1] - self.across[end & ~1]
            if width > 0:
                weight = 1 if end < 2 * count else self.weights[end // 2]
                self.kernels.add_ramp(&self.knots[0], size, self.rank[end & ~1], self.rank[end | 1],
                                      (-weight if end & 1 else weight) / width, &self.high[0],
                                      &self.low[0])
            elif end & 1:
                self.kernels.add_ramp(&self.knots[0], size, self.rank[end - 1], self.rank[end], 1,
                                      &self.total[0], &self.scratch[0])
        out[0], out[1] = norms.squares * scale * scale, norms.largest * scale


cdef class ExactNorms(Statistic):
    """CvM and KS of S1, then of S2 at each lag."""

    cdef LagPairs lags
    cdef Exact exact

    def __init__(self, Py_ssize_t n, lags, Stop stop not None):
        Statistic.__init__(self, n, 2 + 2 * len(lags))
        self.lags = LagPairs(lags, n)
        self.exact = Exact(n, self.lags, stop)

    cdef void compute(self, Conditional data, const Seed* seed, double* out) noexcept nogil:
        cdef Py_ssize_t i, j, count

        for i in range(self.n):
            lay_out(data, i, &self.exact.across[2 * i])
        self.exact.curve_norms(self.n, 1 / sqrt(self.n), out)
        for j in range(self.lags.size):
            if self.exact.stop.raised:
                return
            count = self.lags.at[j].count
            for i in range(count):
                lay_out(data, dg_now(&self.lags.at[j], i), &self.exact.across[2 * i])
                lay_out(data, dg_before(&self.lags.at[j], i), &self.exact.down[2 * i])
            if self.lags.surplus[j] != NULL:
                for i in range(self.n):
                    self.exact.take_out(count, self.lags.surplus[j][i], data.lower[i],
                                        data.upper[i])
            self.exact.surface_norms(count, 1 / sqrt(count), out + 2 + 2 * j)


cdef inline void lay_out(Conditional data, Py_ssize_t t, double* ends) noexcept nogil:
    ends[0], ends[1] = data.lower[t], data.upper[t]
