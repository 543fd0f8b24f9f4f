"""Any family with a normal intercept sigma u for each unit.

With g_q the gradient of a unit's log-likelihood at node q, and means taken under u's posterior,
the unit's gradient is mean g, and its information the mean information less the variance of g.
The likelihood is even in sigma, so the solver needs no bound at 0.
"""
import numpy as np

from libc.math cimport INFINITY, fabs, log, pi, sqrt
from libc.string cimport memcpy, memset

from ..c cimport dg_stream, dg_totals, row_pointer
from ..kernels cimport RowList, as_starts, fill_uniform, matrix, pad
from ..newton cimport Objective
from .family cimport Family
from .quadrature cimport LANES, MOST_NODES, Mesh, Quadrature

# Beyond this the nodes could no longer resolve a link.
LARGEST_SIGMA = 32.0
# The error of the quadrature for one unit, in the units of `totals.size`.
cdef double NOISE = 2e6


cdef class RandomEffects(Family):
    """sigma comes after the parameters of the family. `starts` has each unit's first row."""

    cdef Quadrature rule
    cdef const Py_ssize_t[::1] starts
    cdef Py_ssize_t units, filled, n_terms
    cdef double[:, ::1] meshes      # each unit's nodes in the last pass
    cdef double[:, ::1] powers      # the weights times 1, u and u^2
    cdef double[:, ::1] moments     # of one row's terms under those
    cdef double[:, ::1] gradients   # g less its mean, for the nodes of several units
    cdef double[::1] masses, effects
    cdef RowList power_rows, term_rows, score_rows, gradient_rows, asked_rows

    def __init__(self, Family base not None, starts):
        self.wrap(base)
        self.connect(0, [0] * min(2, base.channels - 1))
        self.size = self.n_cross = base.size + 1
        self.late, self.whole, self.n_starts = 1, True, base.n_starts
        self.starts = as_starts(starts, self.n)
        self.units = self.starts.shape[0] - 1
        self.rule = Quadrature(base)
        self.meshes, self.effects = np.zeros((self.units, 3)), matrix(1, self.units)[0]
        self.n_terms = base.channels * (base.channels + 3) // 2
        self.powers, self.moments = matrix(3, MOST_NODES), np.zeros((3, self.n_terms))
        self.power_rows, self.term_rows = RowList(3), RowList(self.n_terms)
        self.score_rows, self.asked_rows = RowList(LANES // 8), RowList(base.inputs.size)
        for i in range(3):
            self.power_rows.at[i] = &self.powers[i, 0]
        self.masses = matrix(1, MOST_NODES)[0]

    cdef void reserve(self, Py_ssize_t block, bint values) except *:
        Family.reserve(self, block, values)
        self.gradients = matrix(self.origin + self.size, MOST_NODES)
        self.gradient_rows = RowList(self.origin + self.size)
        for i in range(self.gradient_rows.size):
            self.gradient_rows.at[i] = &self.gradients[i, 0]

    cdef void place(self, Py_ssize_t origin, Objective f) noexcept:
        Family.place(self, origin, f)
        f.low[f.size - 1], f.high[f.size - 1] = -LARGEST_SIGMA, LARGEST_SIGMA

    cdef void observe(self, bint estimating) noexcept nogil:
        Family.observe(self, estimating)
        memset(&self.meshes[0, 0], 0, 3 * self.units * sizeof(double))

    cdef void guess(self, Py_ssize_t attempt, double* own) noexcept nogil:
        self.base.guess(attempt, own)

    cdef void restart(self, double* own, bint wild) noexcept nogil:
        """sigma = 0 is always a stationary point. Start from what the units' scores suggest."""
        cdef Py_ssize_t i, t, first = 0
        cdef double score, info, excess = 0, squares = 1e-100, total = 1e-100
        cdef dg_totals totals = dg_totals(0, 0)
        cdef double* sigma = own + self.base.size

        self.base.restart(own, wild)
        for i in range(self.units):
            score = info = 0
            for t in range(self.starts[i], self.starts[i + 1]):
                if t % LANES == 0:
                    first = t
                    self.base.terms(self.base.point(t), min(<Py_ssize_t>LANES, self.n - t), &totals)
                score += self.base.score[t - first]
                info += max(0.0, self.base.info[t - first])
            excess, squares, total = excess + score**2 - info, squares + info**2, total + info
        if sigma[0] == 0 and excess > 0:
            sigma[0] = min(1.5, sqrt(excess / squares))
        sigma[0] = max(fabs(sigma[0]), min(1.0, sqrt(0.4 * self.units / total)))

    cdef bint assume(self, const double* own) noexcept nogil:
        if not (self.base.assume(own) and fabs(own[self.base.size]) < 1e6):
            return False
        self.rule.assume(own[self.base.size])
        return True

    cdef void settle(self, double* own) noexcept nogil:
        cdef double sigma = fabs(own[self.base.size])
        self.base.settle(own)
        own[self.base.size] = sigma if sigma > 1e-6 else 0

    cdef double weigh(self, Py_ssize_t unit) noexcept nogil:
        """Set the unit's nodes and their posterior weights, and return its log-likelihood."""
        cdef double* kept = &self.meshes[unit, 0]
        cdef Mesh mesh = Mesh(kept[0], kept[1], <Py_ssize_t>kept[2])
        cdef bint found = self.rule.adapt(self.starts[unit], self.starts[unit + 1], &mesh)
        cdef Py_ssize_t q
        cdef double total

        kept[0], kept[1], kept[2] = mesh.low, mesh.step, mesh.count
        if not found:
            return -INFINITY
        total = self.rule.normalise(self.rule.logs)
        for q in range(mesh.count):
            self.powers[0, q] = self.rule.weights[q]
            self.powers[1, q] = self.powers[0, q] * self.rule.nodes[q]
            self.powers[2, q] = self.powers[1, q] * self.rule.nodes[q]
        return total + log(mesh.step / sqrt(2 * pi))

    cdef void take_moments(self, Py_ssize_t r, Py_ssize_t t) noexcept nogil:
        """Of row t, which is row r of those expanded."""
        cdef Py_ssize_t k, at = r * self.rule.count, channels = self.base.channels

        for k in range(self.n_terms):
            self.term_rows.at[k] = (&self.base.scores[k, at] if k < channels
                                    else &self.base.infos[k - channels, at])
        memset(&self.moments[0, 0], 0, 3 * self.n_terms * sizeof(double))
        self.kernels.products(self.power_rows.at, 3, self.term_rows.at, self.n_terms, NULL,
                              self.rule.count, &self.moments[0, 0], self.n_terms)
        for k in range(self.channels):
            self.scores[k, t] = self.moments[0, k]

    cdef void add_rows(self, Py_ssize_t first, Py_ssize_t rows, RowList jacobian,
                       Objective f) noexcept nogil:
        """Add the expanded rows' mean information to f, and their gradients to the unit's."""
        cdef Py_ssize_t e, i, r, t, c, count = self.rule.count, last = f.size - 1
        cdef Py_ssize_t info = self.base.channels
        cdef double* g

        for r in range(rows):
            t = first + r
            self.take_moments(r, t)
            self.score_rows.at[r] = self.term_rows.at[0]
            self.info[t] = self.moments[0, info]
            self.cross[self.base.size, t] = self.moments[1, info]
            f.gradient[last] += self.moments[1, 0]
            f.information[last, last] += self.moments[2, info]
            for e in range(self.base.add_row(t, &self.moments[0, 0], &self.moments[0, info], 1,
                                             &self.cross[0, t], self.rows.stride, f)):
                c, i = self.base.which[e], self.origin + self.base.where[e]
                f.information[last, i] += self.base.what[e] * self.moments[
                    1, info + c * (c + 1) // 2]
                g = &self.gradients[i, self.filled]
                self.kernels.combine(&self.term_rows.at[c], &self.base.what[e], 1, g, count, g)
        for i in range(0 if f.brief else jacobian.size + 1):
            g = &self.gradients[i if i < jacobian.size else last, self.filled]
            self.kernels.combine(self.score_rows.at,
                                 jacobian.at[i] + first if i < jacobian.size else &self.ones[0],
                                 rows, g, count, g)

    cdef void centre(self) noexcept nogil:
        """Finish the unit's gradients at its nodes."""
        cdef Py_ssize_t i, q, count = self.rule.count, size = self.gradient_rows.size
        cdef row_pointer weights = &self.powers[0, 0]
        cdef row_pointer row
        cdef double* g = &self.gradients[size - 1, self.filled]
        cdef double mean

        for q in range(count):
            g[q] *= self.rule.nodes[q]
            self.masses[self.filled + q] = -weights[q]
        for i in range(size):
            g, mean = &self.gradients[i, self.filled], 0
            row = g
            self.kernels.products(&weights, 1, &row, 1, NULL, count, &mean, 0)
            for q in range(count):
                g[q] -= mean
        self.filled += count

    cdef void flush(self, Objective f) noexcept nogil:
        self.kernels.products(self.gradient_rows.at, f.size, self.gradient_rows.at, f.size,
                              &self.masses[0], self.filled, &f.information[0, 0], f.size + 1)
        self.filled = 0

    cdef void add_terms(self, Py_ssize_t first, Py_ssize_t count, RowList jacobian,
                        Objective f) noexcept nogil:
        cdef Py_ssize_t i, unit, t, end, rows
        cdef double loglik

        self.filled = 0
        for unit in range(self.units):
            loglik = self.weigh(unit)
            f.totals.loglik += loglik
            if loglik == -INFINITY:
                return
            f.totals.size += NOISE + 100 * fabs(loglik)
            if self.filled + self.rule.count > 256:
                self.flush(f)
            for i in range(f.size):
                memset(&self.gradients[i, self.filled], 0, self.rule.count * sizeof(double))
            t, end = self.starts[unit], self.starts[unit + 1]
            while t < end:
                rows = self.expanded(unit, t)
                self.add_rows(t, rows, jacobian, f)
                t += rows
            if not f.brief:
                self.centre()
        self.flush(f)

    cdef Py_ssize_t expanded(self, Py_ssize_t unit, Py_ssize_t t) noexcept nogil:
        """Have the terms of the next rows of the unit just weighed, and return their number."""
        cdef Py_ssize_t rows = min(self.starts[unit + 1] - t, LANES // self.rule.count)
        if rows < self.starts[unit + 1] - self.starts[unit]:
            self.rule.expand(t, rows)
        return rows

    cdef bint residuals(self, double[:, ::1] out) noexcept nogil:
        cdef Py_ssize_t c, r, unit, t, rows

        for unit in range(self.units):
            if self.weigh(unit) == -INFINITY:
                return False
            t = self.starts[unit]
            while t < self.starts[unit + 1]:
                rows = self.expanded(unit, t)
                for r in range(rows):
                    self.take_moments(r, t + r)
                t += rows
        for c in range(min(self.channels, out.shape[0])):
            memcpy(&out[c, 0], &self.scores[c, 0], self.n * sizeof(double))
        return True

    cdef void predict(self, const double[::1] k, double* lower, double* upper) noexcept nogil:
        cdef Py_ssize_t unit
        memcpy(self.asked_rows.at, self.base.point_at(k),
               self.asked_rows.size * sizeof(row_pointer))
        for unit in range(self.units):
            self.rule.predict(self.starts[unit], self.starts[unit + 1], self.asked_rows.at, lower,
                              upper)

    cdef void cdf_at(self, const double[::1] k, double[::1] below,
                     double[::1] through) noexcept nogil:
        self.predict(k, &below[0], &through[0])

    cdef void mean_of_rows(self, double[::1] out) noexcept nogil:
        self.predict(self.y, &out[0], NULL)

    cdef void perturb(self, dg_stream* stream) noexcept nogil:
        cdef Py_ssize_t unit, t

        fill_uniform(stream, self.effects, pad(self.units))
        self.kernels.link_quantile(0, &self.effects[0], self.units, &self.effects[0])
        for unit in range(self.units):
            for t in range(self.starts[unit], self.starts[unit + 1]):
                self.index[t] += self.rule.sigma * self.effects[unit]

    cdef bint draw(self, dg_stream* stream) noexcept nogil:
        return self.base.draw(stream)
