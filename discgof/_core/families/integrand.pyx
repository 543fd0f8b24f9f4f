"""A family's rows as functions of their unit's intercept sigma u, at the nodes of a quadrature.

With g_q the gradient of a unit's log-likelihood at node q, and means taken under u's posterior,
the unit's gradient is mean g, and its information the mean information less the variance of g.
Where the rows pin u down, those two are huge and all but cancel, so `follow_level` takes over.
"""
import numpy as np

from libc.math cimport fabs
from libc.string cimport memcpy, memset

from ..c cimport DG_EXP, DG_PAD, dg_info, dg_totals
from ..kernels cimport matrix
from .family cimport INDEX

# The gradients wait until they have this many columns, so that one product serves several units.
cdef Py_ssize_t COLUMNS = 256


cdef class Integrand:
    """This one serves any family, by calling it on every row at every node.

    It borrows the family's buffers. A family that knows a shorter way offers a subclass.
    """

    def __init__(self, Family family not None):
        self.kernels, self.family = family.kernels, family
        family.reserve(LANES, True)
        self.nodes, self.prior, self.growth = matrix(3, LANES)
        self.powers, self.power_rows = matrix(3, LANES), RowList(3)
        self.weights = self.powers[0]
        for i in range(3):
            self.power_rows.at[i] = &self.powers[i, 0]
        self.lanes, self.at = matrix(family.inputs.size, LANES), RowList(family.inputs.size)
        for i in range(family.inputs.size):
            self.at.at[i] = &self.lanes[i, 0]
        self.ends, self.values = matrix(2, LANES), RowList(LANES // DG_PAD)
        self.terms = RowList(family.channels * (family.channels + 3) // 2)
        self.moments = np.zeros((3, self.terms.size))

    cdef void reserve(self, Py_ssize_t parameters) except *:
        """Make room for gradients in all the model's parameters, of which sigma is the last."""
        self.gradients, self.gradient_rows = matrix(parameters, MOST_NODES), RowList(parameters)
        self.masses, self.centres = matrix(1, MOST_NODES)[0], np.zeros(parameters)

    cdef void begin(self, double sigma) noexcept nogil:
        """Start a pass over the units, at the family's present index and parameters."""
        self.sigma, self.filled = sigma, 0

    cdef void exponentiate(self, const double* exponents, Py_ssize_t count,
                           double* out) noexcept nogil:
        """Set the factors that a subclass multiplies by the growth, and their `reach`."""
        cdef Py_ssize_t i
        cdef double reach = 0

        for i in range(count):
            reach = max(reach, fabs(exponents[i]))
        self.reach = reach
        self.kernels.map(DG_EXP, exponents, count, out)

    cdef void lay(self, Mesh mesh) noexcept nogil:
        """Use these nodes from now on."""
        self.kernels.even_nodes(mesh.low, mesh.step, self.sigma, mesh.count, &self.nodes[0],
                                &self.prior[0], &self.growth[0])
        self.count, self.extent = mesh.count, fabs(self.sigma) * max(-mesh.low, high_end(mesh))
        self.expanded = False

    cdef void lay_uneven(self, Py_ssize_t count) noexcept nogil:
        """Use the first `count` of `nodes` from now on. They are in order."""
        cdef Py_ssize_t q

        for q in range(count):
            self.prior[q] = -0.5 * self.nodes[q] * self.nodes[q]
            self.growth[q] = self.sigma * self.nodes[q]
        self.count, self.extent = count, max(fabs(self.growth[0]), fabs(self.growth[count - 1]))
        self.kernels.map(DG_EXP, &self.growth[0], count, &self.growth[0])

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
        """Leave the terms of these rows at every node in the family's buffers."""
        cdef dg_totals totals = dg_totals(0, 0)
        self.spread(self.family.inputs.at, first, rows)
        self.family.terms(self.at.at, rows * self.count, &totals)

    cdef void add_logs(self, Py_ssize_t first, Py_ssize_t end, const double* base,
                       double* out) noexcept nogil:
        """Set `out` to `base` plus the log-likelihood of these rows. The two are distinct."""
        cdef Py_ssize_t r, rows

        self.expanded = True
        memcpy(out, base, self.count * sizeof(double))
        while first < end:
            rows = min(end - first, LANES // self.count)
            self.expand(first, rows)
            for r in range(rows):
                self.values.at[r] = &self.family.value[r * self.count]
            self.kernels.combine(self.values.at, &self.family.ones[0], rows, out, self.count, out)
            first += rows

    cdef double mean(self, const double* values) noexcept nogil:
        cdef double total = 0
        self.kernels.products(self.power_rows.at, 1, &values, 1, NULL, self.count, &total, 0)
        return total

    cdef double average_mean(self, Py_ssize_t t) noexcept nogil:
        """The mean of row t under the weights."""
        self.spread(self.family.inputs.at, t, 1)
        self.family.means(self.at.at, self.count, &self.ends[0, 0])
        return self.mean(&self.ends[0, 0])

    cdef void average_ends(self, row_pointer* asked, Py_ssize_t t, double* lower,
                           double* upper) noexcept nogil:
        """The interval of row t of these inputs, under the weights."""
        self.spread(asked, t, 1)
        self.family.ends(self.at.at, self.count, &self.ends[0, 0], &self.ends[1, 0])
        lower[0], upper[0] = self.mean(&self.ends[0, 0]), self.mean(&self.ends[1, 0])

    cdef void add_unit(self, Py_ssize_t first, Py_ssize_t end, RowList jacobian, Family mixture,
                       Objective f) noexcept nogil:
        """As `mixture.add_terms`, for the rows last scanned and their posterior weights."""
        cdef Py_ssize_t i, q, r, rows, t = first, count = self.count, last = f.size - 1
        cdef const double* nodes = &self.nodes[0]
        cdef double* g
        cdef bint pinned = is_pinned(self)
        cdef double rate = 0 if pinned else 1   # at which the rows' index moves with sigma u

        for i in range(1, 3):
            g = &self.powers[i, 0]
            for q in range(count):
                g[q] = self.power_rows.at[i - 1][q] * nodes[q] * rate
        self.open_columns(count, f)
        while t < end:
            rows = min(end - t, LANES // count)
            self.add_rows(t, rows, self.expanded and rows == end - first, mixture, f)
            for r in range(rows):
                self.values.at[r] = &self.family.score[r * count]
            for i in range(0 if f.brief else jacobian.size):
                g = &self.gradients[i, self.filled]
                self.kernels.combine(self.values.at, jacobian.at[i] + t, rows, g, count, g)
            g = &self.gradients[last, self.filled]
            self.kernels.combine(self.values.at, &self.family.ones[0], rows, g, count, g)
            t += rows
        g = &self.gradients[last, self.filled]
        if pinned:
            self.follow_level(first, end, jacobian, mixture, f)
        else:
            for q in range(count):
                g[q] *= nodes[q]
        f.gradient[last] += self.mean(g)
        if not f.brief:
            self.centre()

    cdef void follow_level(self, Py_ssize_t first, Py_ssize_t end, RowList jacobian, Family mixture,
                           Objective f) noexcept nogil:
        """Take the unit's derivatives at a fixed level a'b + sigma u, instead of a fixed u.

        a is the mean of the index's gradient x_t, weighted by the rows' information. The rows then
        move by x_t - a alone, and the rest falls to the prior, -u^2 / 2 - log sigma. On entry the
        column of sigma has the rows' total score at each node.
        """
        cdef Py_ssize_t i, j, k, q, t, last = f.size - 1, own = self.family.size
        cdef Py_ssize_t width = 0 if f.brief else jacobian.size
        cdef const double* u = &self.nodes[0]
        cdef double* g = &self.gradients[last, self.filled]
        cdef double* a = &self.centres[0]
        cdef double precision = 1 / (self.sigma * self.sigma), info = 0, excess

        for q in range(self.count):
            g[q] -= u[q] / self.sigma
        for t in range(first, end):
            info += mixture.info[t]
        for k in range(own + 1):
            excess = 0 if k < own else -2 * precision * self.mean(u)
            for t in range(first, end):
                excess += mixture.cross[k, t]
            for t in range(first, end):
                mixture.cross[k, t] -= excess * mixture.info[t] / info
        excess = self.mean(g)
        for t in range(first, end):
            mixture.score[t] -= excess * mixture.info[t] / info
        for i in range(width):
            a[i] = 0
            for t in range(first, end):
                a[i] += jacobian.at[i][t] * mixture.info[t] / info
            for q in range(self.count):
                self.gradients[i, self.filled + q] -= a[i] * g[q]
            for j in range(i + 1):
                f.information[i, j] += (precision - info) * a[i] * a[j]
        for q in range(self.count):
            g[q] = (u[q] * u[q] - 1) / self.sigma
        f.information[last, last] += 3 * self.mean(g) / self.sigma + 2 * precision

    cdef void add_rows(self, Py_ssize_t first, Py_ssize_t rows, bint scanned, Family mixture,
                       Objective f) noexcept nogil:
        """Hand on the rows' mean terms, and add their gradients in the family's parameters.

        Their scores in the index are left in the family's buffer. If `scanned`, they are all the
        rows of the last call of `add_logs`.
        """
        cdef Py_ssize_t e, i, r, t, c, last = f.size - 1, info = self.family.channels
        cdef double* g

        if not scanned:
            self.expand(first, rows)
        for r in range(rows):
            t = first + r
            self.take_moments(r)
            for c in range(mixture.channels):
                mixture.scores[c, t] = self.moments[0, c]
            mixture.info[t] = self.moments[0, info]
            mixture.cross[self.family.size, t] = self.moments[1, 0]
            f.information[last, last] += self.moments[2, 0]
            for e in range(self.family.add_row(t, &self.moments[0, 0], &self.moments[0, info], 1,
                                               &mixture.cross[0, t], mixture.rows.stride, f)):
                c, i = self.family.which[e], self.family.origin + self.family.where[e]
                f.information[last, i] += self.family.what[e] * self.moments[1, c]
                g = &self.gradients[i, self.filled]
                self.kernels.combine(&self.terms.at[c], &self.family.what[e], 1, g, self.count, g)

    cdef void take_moments(self, Py_ssize_t r) noexcept nogil:
        """Of row r of those expanded: the means of its scores and information in `moments[0]`.

        The other two get each channel's information with the index, times u and u^2.
        """
        cdef Py_ssize_t k, at = r * self.count, channels = self.family.channels

        memset(&self.moments[0, 0], 0, 3 * self.terms.size * sizeof(double))
        for k in range(channels):
            self.terms.at[k] = dg_info(&self.family.rows, k, 0) + at
        self.kernels.products(self.power_rows.at + 1, 2, self.terms.at, channels, NULL, self.count,
                              &self.moments[1, 0], self.terms.size)
        for k in range(self.terms.size):
            self.terms.at[k] = (&self.family.scores[k, at] if k < channels
                                else &self.family.infos[k - channels, at])
        self.kernels.products(self.power_rows.at, 1, self.terms.at, self.terms.size, NULL,
                              self.count, &self.moments[0, 0], 0)

    cdef void open_columns(self, Py_ssize_t count, Objective f) noexcept nogil:
        """Have this many columns of zeros in `gradients`, from `filled` on."""
        cdef Py_ssize_t i
        if self.filled + count > COLUMNS:
            self.flush(f)
        for i in range(f.size):
            memset(&self.gradients[i, self.filled], 0, count * sizeof(double))

    cdef void centre(self) noexcept nogil:
        """Take their means from the unit's gradients, and close its columns."""
        cdef Py_ssize_t i, q, count = self.count, size = self.gradient_rows.size
        cdef double* g
        cdef double mean

        for i in range(size):
            self.gradient_rows.at[i], self.centres[i] = &self.gradients[i, self.filled], 0
        self.kernels.products(self.power_rows.at, 1, self.gradient_rows.at, size, NULL, count,
                              &self.centres[0], 0)
        for i in range(size):
            g, mean = &self.gradients[i, self.filled], self.centres[i]
            for q in range(count):
                g[q] -= mean
        g = &self.masses[self.filled]
        for q in range(count):
            g[q] = -self.power_rows.at[0][q]
        self.filled += count

    cdef void flush(self, Objective f) noexcept nogil:
        """Take the variances of the waiting gradients from the information."""
        cdef Py_ssize_t i
        for i in range(f.size):
            self.gradient_rows.at[i] = &self.gradients[i, 0]
        self.kernels.products(self.gradient_rows.at, f.size, self.gradient_rows.at, f.size,
                              &self.masses[0], self.filled, &f.information[0, 0], f.size + 1)
        self.filled = 0
