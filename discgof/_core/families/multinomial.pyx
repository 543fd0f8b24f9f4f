"""The multinomial logit. Each category but the first has an index on the side design.

The predictor's index plays no part. A category that does not occur goes to its limit like a
separated one.
"""
import numpy as np

from libc.math cimport fabs
from libc.string cimport memcpy, memset

from ..c cimport dg_info, dg_score, dg_stream, dg_uniform
from ..kernels cimport RowList, matrix, require
from ..newton cimport Objective
from ..statistics.statistic cimport Conditional


cdef class MultinomialFamily(Family):
    """Categories without an order, each with its own slopes on the side design."""

    def __init__(self, Py_ssize_t n, Py_ssize_t categories, side):
        require(2 <= categories < 2**15, "two categories")
        Conditional.__init__(self, n)
        self.categories, self.concave = categories, True
        self.connect(0, [None] * (categories - 1), side)
        self.n_cross = 0
        self.coefficients = np.zeros(self.size + 1)
        self.weights = RowList(categories * (categories - 1) // 2)
        self.sums = np.zeros(self.weights.size * self.side.shape[0] + 1)

    cdef void reserve(self, Py_ssize_t block, bint values) except *:
        Family.reserve(self, block, values)
        self.chances = matrix(self.categories, block)

    cdef void observe(self, bint estimating) noexcept nogil:
        cdef Py_ssize_t k, t
        for k in range(self.categories):
            self.chances[k, 0] = 0
        for t in range(self.n):
            self.chances[<Py_ssize_t>self.y[t], 0] = 1
        self.lacking = False
        for k in range(self.categories if estimating else 0):
            self.lacking |= self.chances[k, 0] == 0

    cdef bint assume(self, const double* own) noexcept nogil:
        cdef Py_ssize_t i
        memcpy(&self.coefficients[0], own, self.size * sizeof(double))
        for i in range(self.size):
            if not fabs(own[i]) < 1e300:
                return False
        return True

    cdef void find_chances(self, const double* y, Py_ssize_t first,
                           Py_ssize_t count) noexcept nogil:
        """The probabilities of a block, and in `value` the log of that of y."""
        cdef Py_ssize_t k
        for k in range(1, self.categories):
            self.side_index(&self.coefficients[self.firsts[k]], first, count, &self.chances[k, 0])
        self.kernels.softmax(&self.chances[0, 0], self.rows.stride, self.categories, y + first,
                             count, &self.value[0])

    cdef void add_terms(self, Py_ssize_t first, Py_ssize_t count, RowList jacobian,
                        Objective f) noexcept nogil:
        cdef Py_ssize_t t
        cdef double total = 0

        self.find_chances(&self.y[0], first, count)
        self.kernels.multinomial_terms(&self.chances[0, 0], self.rows.stride, self.categories,
                                       &self.y[first], count, &self.rows)
        for t in range(count):
            total += self.value[t]
        f.totals.loglik += total
        f.totals.size += 8 * (count - total)
        self.add_channels(first, count, f)

    cdef void add_channels(self, Py_ssize_t first, Py_ssize_t count, Objective f) noexcept nogil:
        """All channels share one design, so each block of the information is symmetric."""
        cdef Py_ssize_t c, d, i, j, row, column, width = self.channel_rows(1, first, self.left)
        cdef double* sums

        for c in range(1, self.channels):
            self.weights.at[c - 1] = dg_score(&self.rows, c)
        self.kernels.products(self.weights.at, self.channels - 1, self.left.at, width, NULL, count,
                              &f.gradient[self.origin], width)
        for c in range(1, self.channels):
            for d in range(1, c + 1):
                self.weights.at[c * (c - 1) // 2 + d - 1] = dg_info(&self.rows, c, d)
        for i in range(0 if f.brief else width):
            sums = &self.sums[0]
            memset(sums, 0, (i + 1) * self.weights.size * sizeof(double))
            self.kernels.products(self.left.at, i + 1, self.weights.at, self.weights.size,
                                  self.left.at[i], count, sums, self.weights.size)
            for j in range(i + 1):
                for c in range(1, self.channels):
                    for d in range(1, c + 1):
                        row, column = self.origin + self.firsts[c], self.origin + self.firsts[d]
                        f.information[row + i, column + j] += sums[0]
                        if d < c and j < i:
                            f.information[row + j, column + i] += sums[0]
                        sums += 1

    cdef void cdf_at(self, const double[::1] k, double[::1] below,
                     double[::1] through) noexcept nogil:
        cdef Py_ssize_t j, t, count, first = 0
        cdef double total

        while first < self.n:
            count = min(self.block, self.n - first)
            self.find_chances(&k[0], first, count)
            for t in range(count):
                total = 0
                for j in range(<Py_ssize_t>k[first + t]):
                    total += self.chances[j, t]
                below[first + t] = min(1.0, total)
                through[first + t] = min(1.0, total + self.chances[<Py_ssize_t>k[first + t], t])
            first += count

    cdef bint residuals(self, double[:, ::1] out) noexcept nogil:
        return False

    cdef Py_ssize_t choose(self, Py_ssize_t t, double u) noexcept nogil:
        """The category at u along the chances of row t of the block."""
        cdef Py_ssize_t k, category = 0
        for k in range(self.categories - 1):
            u -= self.chances[k, t]
            category += u > 0
        return category

    cdef bint draw(self, dg_stream* stream) noexcept nogil:
        cdef Py_ssize_t t, count, first = 0
        while first < self.n:
            count = min(self.block, self.n - first)
            self.find_chances(&self.y[0], first, count)
            for t in range(count):
                self.y[first + t] = self.choose(t, dg_uniform(stream))
            first += count
        return True
