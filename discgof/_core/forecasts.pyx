"""Replicates from distributions that were given, with nothing to refit."""
import numpy as np

from libc.math cimport NAN, floor, log
from libc.stdint cimport int32_t, uint64_t

from .c cimport dg_stream
from .kernels cimport RESPONSE, Seed, Stop, as_seed, fill_uniform, open_stream, require
from .replicates import Column
from .statistics.statistic cimport Conditional, Statistic


cdef class FixedForecasts(Conditional):
    """`level` serves as the index. `zero` is each row's F(-1) and F(0), if they are needed.

    Asked for the cdf anywhere else, it answers NaN.
    """

    cdef const double[:, ::1] zero

    def __init__(self, level, const double[:, ::1] zero):
        Conditional.__init__(self, len(level))
        require(zero is None or (zero.shape[0], zero.shape[1]) == (2, self.n), "two rows of zeros")
        np.asarray(self.index)[:self.n] = level
        self.zero, self.steady = zero, True

    cdef void cdf(self, double k, bint follows, double[::1] below,
                  double[::1] through) noexcept nogil:
        cdef Py_ssize_t t
        cdef bint known = k == 0 and self.zero is not None
        for t in range(self.n):
            below[t] = self.zero[0, t] if known else NAN
            through[t] = self.zero[1, t] if known else NAN

    cdef void draw(self, const Seed* seed) noexcept nogil:
        pass

    def observe(self, y, lower, upper):
        for target, values in ((self.y, y), (self.lower, lower), (self.upper, upper)):
            np.asarray(target)[:self.n] = values

    def run(self, Statistic statistic not None, Stop stop not None,
            const uint64_t[::1] key not None, uint64_t first, Py_ssize_t count):
        """Rows as `Bootstrap.run` gives them."""
        require(statistic.n == self.n, "a statistic of these rows")
        cdef Py_ssize_t b, header = Column.HEADER
        cdef double[:, ::1] rows = np.zeros((count, header + statistic.width))
        cdef Seed seed = as_seed(key, first)

        with nogil:
            for b in range(count):
                if stop.raised:
                    break
                seed.replicate += 1
                self.draw(&seed)
                statistic.compute(self, &seed, &rows[b, header])
        return np.asarray(rows)


cdef class Tabulated(FixedForecasts):
    """table[t, j] is F_t(first_t + j - 1), over a window that holds the likely values.

    Outside the window single values are so unlikely that the interval is taken as a point. There
    y, which then serves only the pictures, comes from a median and a spread. `window` has these
    three rows; without it the table is the whole distribution, from 0.
    """

    cdef const double[:, ::1] table, window

    def __init__(self, level, zero, const double[:, ::1] table not None,
                 const double[:, ::1] window):
        FixedForecasts.__init__(self, level, zero)
        require(table.shape[0] == self.n and table.shape[1] > 1, "a table of these rows")
        require(window is None or (window.shape[0], window.shape[1]) == (3, self.n), "a window")
        self.table, self.window = table, window

    cdef void draw(self, const Seed* seed) noexcept nogil:
        cdef dg_stream stream = open_stream(seed, RESPONSE)
        cdef Py_ssize_t t, k, half, span, width = self.table.shape[1] - 1
        cdef const double* row
        cdef double u

        fill_uniform(&stream, self.lower, self.n)
        for t in range(self.n):
            row, u, k, span = &self.table[t, 0], self.lower[t], 0, width
            while span > 1:
                half = span >> 1
                k += half * (row[k + half] < u)
                span -= half
            self.y[t], self.lower[t], self.upper[t] = k, row[k], row[k + 1]
            if self.window is not None:
                self.y[t] += self.window[0, t]
                if not row[0] < u <= row[width]:
                    self.draw_far(t, u)

    cdef void draw_far(self, Py_ssize_t t, double u) noexcept nogil:
        cdef double y = floor(self.window[1, t] + self.window[2, t] * log(u / (1 - u)) + 0.5)

        y = max(y, self.y[t] + 1) if u > self.upper[t] else min(y, self.y[t] - 1)
        if self.zero is not None:
            y = 0 if u <= self.zero[1, t] else max(y, 1.0)
        self.y[t], self.lower[t], self.upper[t] = y, u, u


cdef class Drawn(FixedForecasts):
    """Replicate b is row b - 1 of the draws. `ranks` counts the values below each, and up to it."""

    cdef const double[:, ::1] draws
    cdef const int32_t[:, :, ::1] ranks

    def __init__(self, level, zero, const double[:, ::1] draws not None,
                 const int32_t[:, :, ::1] ranks not None):
        FixedForecasts.__init__(self, level, zero)
        require(draws.shape[1] == ranks.shape[2] == self.n and ranks.shape[0] == 2
                and draws.shape[0] == ranks.shape[1] > 0, "draws and ranks of these rows")
        self.draws, self.ranks = draws, ranks

    cdef void draw(self, const Seed* seed) noexcept nogil:
        cdef Py_ssize_t t, b = (seed.replicate - 1) % self.draws.shape[0]
        cdef double pooled = self.draws.shape[0] + 1
        for t in range(self.n):
            self.y[t] = self.draws[b, t]
            self.lower[t] = self.ranks[0, b, t] / pooled
            self.upper[t] = self.ranks[1, b, t] / pooled
