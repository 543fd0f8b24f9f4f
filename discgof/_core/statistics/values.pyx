"""Statistics of particular values of y: the zeros, the largest, the least likely."""
from libc.math cimport log
from libc.string cimport memset

from ..c cimport DG_LOG, row_pointer
from ..kernels cimport RowList, Seed, matrix, pad, require
from .statistic cimport Conditional, Statistic


cdef class ZeroExcess(Statistic):
    """The observed less the expected zeros; the observed; and the score of a share of extra ones.

    That divides each row by its chance of a zero, plus 0.02 so that no single row decides it. Then
    come the scores of the rows of `basis` in an equation for zeros: an `inflated` one, or a hurdle.
    """

    cdef double[::1] below, through
    cdef const double[:, ::1] basis
    cdef RowList rows
    cdef bint inflated

    def __init__(self, Py_ssize_t n, const double[:, ::1] basis=None, bint inflated=True):
        cdef Py_ssize_t i, count = 0 if basis is None else basis.shape[0]
        require(count == 0 or basis.shape[1] >= pad(n), "a padded basis")
        Statistic.__init__(self, n, 3 + count)
        self.below, self.through = matrix(2, n)
        self.basis, self.rows, self.inflated = basis, RowList(count), inflated
        for i in range(count):
            self.rows.at[i] = &basis[i, 0]

    cdef void compute(self, Conditional data, const Seed* seed, double* out) noexcept nogil:
        cdef Py_ssize_t t
        cdef double seen = 0, expected = 0, score = 0, chance, error, weighted
        cdef row_pointer errors = &self.below[0]

        data.cdf(0, False, self.below, self.through)
        for t in range(self.n):
            chance = self.through[t] - self.below[t]
            error = (data.y[t] == 0) - chance
            weighted = error / (chance + 0.02)
            seen, expected, score = seen + (data.y[t] == 0), expected + chance, score + weighted
            self.below[t] = weighted if self.inflated else error
        for t in range(self.n, pad(self.n)):
            self.below[t] = 0
        memset(out, 0, self.width * sizeof(double))
        out[0], out[1], out[2] = seen - expected, seen, score
        if self.rows.size:
            self.kernels.products(&errors, 1, self.rows.at, self.rows.size, NULL, self.n,
                                  out + 3, 0)


cdef class Ceiling(ZeroExcess):
    """Minus the log of the chance that no count exceeds the largest one seen."""

    def __init__(self, Py_ssize_t n):
        ZeroExcess.__init__(self, n)
        self.width = 1

    cdef void compute(self, Conditional data, const Seed* seed, double* out) noexcept nogil:
        cdef Py_ssize_t t
        cdef double largest = 0, total = 0

        for t in range(self.n):
            largest = max(largest, data.y[t])
        data.cdf(largest, False, self.below, self.through)
        for t in range(self.n):
            self.through[t] = max(self.through[t], 1e-3)
        self.kernels.map(DG_LOG, &self.through[0], self.n, &self.through[0])
        for t in range(self.n):
            total -= self.through[t]
        out[0] = total


cdef class Extreme(Statistic):
    """Minus the log of the least chance of a y as far out, on its side, as one that was seen.

    With few `categories` how small that can be depends much on the estimate. So there it is minus
    the log of the number of rows that are expected to be as far out.
    """

    cdef Py_ssize_t categories
    cdef double[:, ::1] ends, tails

    def __init__(self, Py_ssize_t n, Py_ssize_t categories=0):
        Statistic.__init__(self, n, 1)
        self.categories = categories
        self.ends, self.tails = matrix(2, n if categories else 0), matrix(2, n if categories else 0)

    cdef void compute(self, Conditional data, const Seed* seed, double* out) noexcept nogil:
        cdef Py_ssize_t t
        cdef double least = 1, most = 0
        for t in range(self.n):
            least, most = min(least, data.upper[t]), max(most, data.lower[t])
        least = max(1e-12, min(least, 1 - most))
        out[0] = -log(max(least, self.expected(data, least)) if self.categories else least)

    cdef double expected(self, Conditional data, double least) noexcept nogil:
        """Rows with the same chance count alike, whatever the rounding."""
        cdef Py_ssize_t e, k, t
        cdef double total = 0, cdf, limit = least * (1 + 1e-4)

        self.tails[:, :] = 0
        for k in range(1, self.categories, 2):
            data.cdf(k, False, self.ends[0], self.ends[1])
            for e in range(2):
                for t in range(self.n):
                    cdf = self.ends[e, t]
                    self.tails[0, t] = max(self.tails[0, t], cdf if cdf <= limit else 0)
                    self.tails[1, t] = max(self.tails[1, t], 1 - cdf if 1 - cdf <= limit else 0)
        for t in range(self.n):
            total += self.tails[0, t] + self.tails[1, t]
        return total


cdef class Frequencies(Statistic):
    """How often y falls in each of `count` cells of this width, from `first` on.

    The cells at the two ends also take what lies beyond them.
    """

    cdef double first, inverse

    def __init__(self, Py_ssize_t n, double first, double step, Py_ssize_t count):
        require(count > 0 and step > 0, "cells")
        Statistic.__init__(self, n, count)
        self.first, self.inverse = first - 0.5, 1 / step

    cdef void compute(self, Conditional data, const Seed* seed, double* out) noexcept nogil:
        cdef Py_ssize_t t
        cdef double place, last = self.width - 1

        memset(out, 0, self.width * sizeof(double))
        for t in range(self.n):
            place = max(0.0, (data.y[t] - self.first) * self.inverse)
            out[<Py_ssize_t>(place if place < last else last)] += 1
