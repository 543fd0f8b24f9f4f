"""Integrals over a unit's normal intercept u, for any family.

The rule is the trapezoid, on nodes that adapt to the unit. For a smooth integrand its error falls
exponentially as the step shrinks, like Gauss-Hermite's, but it also suits the lopsided posterior
of a unit that is all zeros. Near a node where the log of the integrand has the second difference
-d and lies `drop` below its peak, the relative error is about exp(-drop - 2 pi^2 / d).
"""
import numpy as np

from libc.math cimport INFINITY, ceil, fabs, log, pi, sqrt
from libc.string cimport memcpy, memmove

from ..c cimport DG_EXP, DG_PAD, dg_totals
from ..kernels cimport matrix, pad
from .family cimport INDEX

# Nodes are accepted at an error of exp(-ENOUGH). New ones aim lower, so they last a few steps.
cdef double ENOUGH = 22, AIM = 27
# Every family is analytic within pi / 2 of the real index, so this step loses exp(-pi^2 / 0.5).
cdef double INDEX_STEP = 0.5
cdef double PRIOR = 7.5         # the prior's nodes reach this far
cdef double FIRST_STEP = 0.22   # and, for predictions, lie this close

RULE = np.array(np.polynomial.legendre.leggauss(DG_PAD)) / 2 + [[0.5], [0]]


cdef inline double peak(const double[::1] logs, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t q
    cdef double top = -INFINITY
    for q in range(count):
        top = max(top, logs[q])
    return top


cdef class Quadrature:
    """It borrows the family's buffers, which then hold the terms of rows at all the nodes."""

    def __init__(self, Family family not None):
        self.kernels, self.family = family.kernels, family
        family.reserve(LANES, True)
        self.nodes, self.logs, self.weights, self.past, self.first, self.second = matrix(6, LANES)
        self.lanes = matrix(family.inputs.size, LANES)
        self.at, self.values = RowList(family.inputs.size), RowList(LANES // DG_PAD)
        for i in range(family.inputs.size):
            self.at.at[i] = &self.lanes[i, 0]
        self.rule = RULE

    cdef void assume(self, double sigma) noexcept nogil:
        self.sigma = sigma
        self.longest = INDEX_STEP / max(fabs(sigma) * self.family.sharpness, 1e-3)

    cdef Mesh span(self, double low, double high, double step, Py_ssize_t most) noexcept nogil:
        """Nodes over a range, at most this step apart unless that takes more than `most`."""
        cdef double wanted = ceil((high - low) / min(step, self.longest)) + 1
        cdef Py_ssize_t count = pad(<Py_ssize_t>max(wanted, 16.0)) if wanted < most else most
        return Mesh(low, (high - low) / (count - 1), count)

    cdef void lay(self, Mesh mesh) noexcept nogil:
        cdef int q
        self.count = mesh.count
        for q in range(<int>mesh.count):
            self.nodes[q] = mesh.low + q * mesh.step

    cdef void spread(self, row_pointer* inputs, Py_ssize_t first, Py_ssize_t rows) noexcept nogil:
        """Repeat the inputs of these rows at every node."""
        cdef Py_ssize_t i, q, r, count = self.count
        cdef double value, sigma = self.sigma
        cdef double* lane
        cdef const double* nodes = &self.nodes[0]

        for i in range(self.at.size):
            for r in range(rows):
                value, lane = inputs[i][first + r], &self.lanes[i, r * count]
                if i == INDEX:
                    for q in range(count):
                        lane[q] = value + sigma * nodes[q]
                else:
                    for q in range(count):
                        lane[q] = value

    cdef void expand(self, Py_ssize_t first, Py_ssize_t rows) noexcept nogil:
        cdef dg_totals totals = dg_totals(0, 0)
        self.spread(self.family.inputs.at, first, rows)
        self.family.terms(self.at.at, rows * self.count, &totals)

    cdef void scan(self, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
        """Set `logs` to the log of the prior times the likelihood of these rows."""
        cdef Py_ssize_t q, r, rows

        for q in range(self.count):
            self.logs[q] = -0.5 * self.nodes[q] * self.nodes[q]
        while first < end:
            rows = min(end - first, LANES // self.count)
            self.expand(first, rows)
            for r in range(rows):
                self.values.at[r] = &self.family.value[r * self.count]
            self.kernels.combine(self.values.at, &self.family.ones[0], rows, &self.logs[0],
                                 self.count, &self.logs[0])
            first += rows

    cdef double coarseness(self, double depth) noexcept nogil:
        """The step, over the longest that keeps the error under exp(-depth)."""
        cdef Py_ssize_t q
        cdef double worst = 0, floor = peak(self.logs, self.count) - depth

        for q in range(1, self.count - 1):
            if self.logs[q] > floor:
                worst = max(worst, (self.logs[q] - floor)
                            * (2 * self.logs[q] - self.logs[q - 1] - self.logs[q + 1]))
        return sqrt(worst / (2 * pi * pi))

    cdef bint adapt(self, Py_ssize_t first, Py_ssize_t end, Mesh* mesh) noexcept nogil:
        """Move the mesh until it suits these rows, and leave them scanned. An empty one is new."""
        cdef Py_ssize_t _, a, b, last, most
        cdef double top, low, high, width
        cdef bint covered

        if mesh.count == 0:
            mesh[0] = self.span(-PRIOR, PRIOR, 0.7, 32)
        for _ in range(80):
            self.lay(mesh[0])
            self.scan(first, end)
            top, last = peak(self.logs, mesh.count), mesh.count - 1
            if not -1e199 < top < INFINITY:
                mesh.count = 0
                return False
            covered = max(self.logs[0], self.logs[last]) < top - ENOUGH
            if covered and (mesh.count == MOST_NODES or (
                    mesh.step <= 1.15 * self.longest and self.coarseness(ENOUGH) <= 1)):
                return True
            a, b = 0, last
            while a < last and not self.logs[a] > top - AIM:
                a += 1
            while b > a and not self.logs[b] > top - AIM:
                b -= 1
            low, high = self.nodes[a] - mesh.step, self.nodes[b] + mesh.step
            width = last * mesh.step
            # The farther an end is from negligible, the more room it gets.
            low -= width * 2 * (max(0.0, self.logs[0] - top + AIM) / AIM)**2
            high += width * 2 * (max(0.0, self.logs[last] - top + AIM) / AIM)**2
            # While the range is still far off, few nodes do for finding it.
            most = MOST_NODES if width / 2 < high - low < 1.5 * width else 32
            mesh[0] = self.span(low, high, mesh.step / min(3.0, max(0.5, self.coarseness(AIM))),
                                most)
        mesh.count = 0
        return False

    cdef double normalise(self, const double[::1] logs) noexcept nogil:
        """Set the weights in proportion to exp(logs), and return the log of the sum of those."""
        cdef Py_ssize_t q
        cdef double top = peak(logs, self.count), total = 0, inverse

        for q in range(self.count):
            self.weights[q] = logs[q] - top
        self.kernels.map(DG_EXP, &self.weights[0], self.count, &self.weights[0])
        for q in range(self.count):
            total += self.weights[q]
        inverse = 1 / total
        for q in range(self.count):
            self.weights[q] *= inverse
        return top + log(total)

    cdef void panels(self, Mesh wide, Mesh narrow) noexcept nogil:
        """Gauss-Legendre nodes over the wide mesh, closer together within the narrow one.

        The logs of their weights go to `past`.
        """
        cdef Py_ssize_t part, _, i, count
        cdef double edges[4]
        cdef double x, width

        edges[0], edges[3] = wide.low, wide.low + (wide.count - 1) * wide.step
        edges[1] = min(edges[3], max(edges[0], narrow.low))
        edges[2] = min(edges[3], max(edges[0], narrow.low + (narrow.count - 1) * narrow.step))
        self.count = 0
        for part in range(3):
            width = 3 * (min(narrow.step, wide.step) if part == 1 else wide.step)
            count = <Py_ssize_t>ceil((edges[part + 1] - edges[part]) / width)
            x, width = edges[part], (edges[part + 1] - edges[part]) / max(count, 1)
            for _ in range(count):
                for i in range(DG_PAD if self.count < LANES else 0):
                    self.nodes[self.count] = x + width * self.rule[0, i]
                    self.past[self.count] = log(width * self.rule[1, i])
                    self.count += 1
                x += width

    cdef void average(self, row_pointer* asked, Py_ssize_t t, double* lower,
                      double* upper) noexcept nogil:
        """Row t's interval or, without `upper`, its mean, under the weights exp(past)."""
        cdef Py_ssize_t q
        cdef double a = 0, b = 0

        self.normalise(self.past)
        self.spread(asked, t, 1)
        if upper == NULL:
            self.family.means(self.at.at, self.count, &self.first[0])
        else:
            self.family.ends(self.at.at, self.count, &self.first[0], &self.second[0])
        for q in range(self.count):
            a += self.weights[q] * self.first[q]
            b += self.weights[q] * self.second[q]
        lower[t] = a
        if upper != NULL:
            lower[t], upper[t] = min(a, 1.0), min(b, 1.0)

    cdef void trim(self, Mesh* mesh) noexcept nogil:
        """Drop the nodes at the ends that `past` has left far behind."""
        cdef Py_ssize_t a = 0, b = mesh.count - 1
        cdef double floor = peak(self.past, mesh.count) - 2 * ENOUGH

        while a < b and self.past[a + 1] < floor:
            a += 1
        while b > a and self.past[b - 1] < floor:
            b -= 1
        if max(16, pad(b - a + 1)) < mesh.count:
            b = max(16, pad(b - a + 1))
            a = min(a, mesh.count - b)
            mesh.low, mesh.count = self.nodes[a], b
            memmove(&self.past[0], &self.past[a], b * sizeof(double))
            self.lay(mesh[0])

    cdef void predict(self, Py_ssize_t first, Py_ssize_t end, row_pointer* asked, double* lower,
                      double* upper) noexcept nogil:
        """Average each row of a unit over u, given the unit's earlier rows.

        The nodes must span u's distribution before the row, and resolve the one after it, which
        is as sharp as the row's cdf is in u. A row that sharpens it much gets panels of its own.
        """
        cdef Py_ssize_t q, t
        cdef double tilt = fabs(self.sigma) * (upper == NULL), width
        cdef Mesh mesh = self.span(-PRIOR - tilt, PRIOR + tilt, FIRST_STEP, MOST_NODES), narrow
        cdef bint resolved

        self.lay(mesh)
        self.scan(first, first)
        for t in range(first, end):
            memcpy(&self.past[0], &self.logs[0], self.count * sizeof(double))
            self.expand(t, 1)
            for q in range(self.count):
                self.logs[q] += self.family.value[q]
            resolved = self.coarseness(ENOUGH - 3) <= 1
            if resolved:
                self.average(asked, t, lower, upper)
                if t + 1 == end or max(self.logs[0], self.logs[self.count - 1]) < (
                        peak(self.logs, self.count) - ENOUGH + 3):
                    memcpy(&self.past[0], &self.logs[0], self.count * sizeof(double))
                    self.trim(&mesh)
                    memcpy(&self.logs[0], &self.past[0], self.count * sizeof(double))
                    continue
            narrow = mesh
            if not self.adapt(first, t + 1, &narrow):
                narrow = mesh
            if not resolved:
                self.panels(mesh, narrow)
                self.scan(first, t)
                for q in range(self.count):
                    self.past[q] += self.logs[q]
                self.average(asked, t, lower, upper)
            if t + 1 < end:
                width = (narrow.count - 1) * narrow.step
                mesh = self.span(narrow.low - 0.15 * width, narrow.low + 1.15 * width,
                                 narrow.step / 1.5, MOST_NODES)
                self.lay(mesh)
                self.scan(first, t + 1)
