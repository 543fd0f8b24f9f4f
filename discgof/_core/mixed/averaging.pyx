"""A family's cdf or mean, averaged over a normal index that differs from row to row.

Each row gets the cheapest of three rules that is accurate to about 1e-5: Gauss-Hermite's while
the cdf is smooth beside the normal, and otherwise the trapezoid, on nodes that are even or that
crowd where the cdf falls.
"""
import numpy as np

from libc.math cimport asinh, ceil, exp

from ..families.family cimport INDEX
from ..kernels cimport matrix

cdef Py_ssize_t MOST_NODES = LANES // 2
# The widest normal, in widths of the cdf's fall, that 8 and 16 Hermite nodes can take.
cdef double SHORT_REACH = 0.55, LONG_REACH = 0.9
cdef double TAIL = 5.5          # the trapezoid covers this many standard deviations each way
cdef double EVEN_STEP = 0.7     # in widths
cdef double GRADED_STEP = 0.25  # in x, where the index is centre + 2 width sinh(x)


def hermite_rule(count):
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return np.array([nodes, weights])


SHORT_RULE, LONG_RULE = hermite_rule(8), hermite_rule(16)


cdef class Averager:
    """Takes the rows in turn, between `begin` and `flush`, and passes on their nodes in batches."""

    def __init__(self, Family family not None):
        self.family = family
        self.lanes, self.at = matrix(family.inputs.size, LANES), RowList(family.inputs.size)
        for i in range(family.inputs.size):
            self.at.at[i] = &self.lanes[i, 0]
        self.weights, self.below, self.through = matrix(3, LANES)
        self.counts = np.zeros(LANES, np.intp)
        self.short_rule, self.long_rule = SHORT_RULE, LONG_RULE

    cdef void begin(self, row_pointer* inputs, double* lower, double* upper) noexcept nogil:
        """The rows' intervals go to `lower` and `upper` or, without `upper`, their means."""
        self.inputs, self.lower, self.upper = inputs, lower, upper
        self.first = self.rows = self.filled = 0

    cdef void add(self, const Blur* blur) noexcept nogil:
        cdef Py_ssize_t i, q, count
        cdef double value
        cdef double* lane

        if self.filled + MOST_NODES > LANES:
            self.flush()
        if blur.sd <= SHORT_REACH * blur.width:
            count = self.hermite(blur, self.short_rule)
        elif blur.sd <= LONG_REACH * blur.width:
            count = self.hermite(blur, self.long_rule)
        elif blur.located and blur.sd > 2 * blur.width:
            count = self.graded(blur)
        else:
            count = self.even(blur)
        for i in range(self.at.size):
            if i != INDEX:
                value, lane = self.inputs[i][self.first + self.rows], &self.lanes[i, self.filled]
                for q in range(count):
                    lane[q] = value
        self.counts[self.rows] = count
        self.rows += 1
        self.filled += count

    cdef void flush(self) noexcept nogil:
        cdef Py_ssize_t r, q, start = 0
        cdef double below, through, total

        if self.upper == NULL:
            self.family.means(self.at.at, self.filled, &self.below[0])
        else:
            self.family.ends(self.at.at, self.filled, &self.below[0], &self.through[0])
        for r in range(self.rows):
            below = through = total = 0
            for q in range(start, start + self.counts[r]):
                below += self.weights[q] * self.below[q]
                through += self.weights[q] * self.through[q]
                total += self.weights[q]
            start += self.counts[r]
            self.lower[self.first + r] = below / total
            if self.upper != NULL:
                self.upper[self.first + r] = through / total
        self.first += self.rows
        self.rows = self.filled = 0

    cdef Py_ssize_t hermite(self, const Blur* blur, const double[:, ::1] rule) noexcept nogil:
        """Lay a row's nodes and weights, and return their number; so do the other rules."""
        cdef Py_ssize_t q
        cdef double* nodes = &self.lanes[<int>INDEX, self.filled]
        for q in range(rule.shape[1]):
            nodes[q] = blur.mean + blur.sd * rule[0, q]
            self.weights[self.filled + q] = rule[1, q]
        return rule.shape[1]

    cdef Py_ssize_t even(self, const Blur* blur) noexcept nogil:
        # Under a log link the mean draws on an index that is higher by the variance.
        cdef double span = 2 * TAIL + (blur.sd if self.upper == NULL else 0)
        cdef double wanted = ceil(span * blur.sd / (EVEN_STEP * blur.width)) + 1
        cdef Py_ssize_t q, count = <Py_ssize_t>wanted if wanted < MOST_NODES else MOST_NODES
        cdef double* nodes = &self.lanes[<int>INDEX, self.filled]
        # The ratio of one normal weight to the last is geometric.
        cdef double step = span / (count - 1), weight = 1
        cdef double ratio = exp(step * (TAIL - step / 2)), fall = exp(-step * step)

        for q in range(count):
            nodes[q] = blur.mean + blur.sd * (step * q - TAIL)
            self.weights[self.filled + q] = weight
            weight, ratio = weight * ratio, ratio * fall
        return count

    cdef Py_ssize_t graded(self, const Blur* blur) noexcept nogil:
        cdef double scale = 2 * blur.width, gap = blur.mean - blur.centre, x
        cdef double low = asinh((gap - TAIL * blur.sd) / scale)
        cdef double high = asinh((gap + TAIL * blur.sd) / scale)
        # Far from the centre the nodes thin out, but they must still resolve the normal.
        cdef double step = GRADED_STEP / max(1.0, abs(gap) / (1.5 * blur.sd))
        cdef double wanted = ceil((high - low) / step) + 1
        cdef Py_ssize_t q, count = <Py_ssize_t>wanted if 2 <= wanted < MOST_NODES else MOST_NODES
        cdef double growth = exp(low), ratio = exp((high - low) / (count - 1))
        cdef double* nodes = &self.lanes[<int>INDEX, self.filled]

        for q in range(count):
            nodes[q] = blur.centre + scale * (growth - 1 / growth) / 2
            x = (nodes[q] - blur.mean) / blur.sd
            self.weights[self.filled + q] = (growth + 1 / growth) * exp(-x * x / 2)
            growth *= ratio
        return count
