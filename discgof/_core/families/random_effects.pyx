"""Any family with a normal intercept sigma u for each unit.

The likelihood is even in sigma, so the solver needs no bound at 0.
"""
import numpy as np

from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy, memset

from ..c cimport dg_stream, dg_totals, row_pointer
from ..kernels cimport RowList, as_starts, fill_uniform, matrix, pad
from ..newton cimport Objective
from .family cimport Family
from .integrand cimport LANES, Integrand, Mesh
from .quadrature cimport Quadrature

# Beyond this the nodes could no longer resolve a link.
LARGEST_SIGMA = 32.0
# The error of the quadrature for one unit, in the units of `totals.size`.
cdef double NOISE = 2e6


cdef class RandomEffects(Family):
    """sigma comes after the parameters of the family. `starts` has each unit's first row."""

    cdef Integrand integrand
    cdef Quadrature rule
    cdef const Py_ssize_t[::1] starts
    cdef Py_ssize_t units
    cdef double sigma
    cdef double[:, ::1] meshes      # each unit's nodes in the last pass
    cdef double[::1] effects
    cdef RowList asked_rows, no_rows
    cdef Objective unwanted         # takes the sums of a pass that is made for its rows' scores

    def __init__(self, Family base not None, starts):
        self.wrap(base)
        self.connect(0, [0] * min(2, base.channels - 1))
        self.size = self.n_cross = base.size + 1
        self.late, self.whole, self.n_starts = 1, True, base.n_starts
        self.starts = as_starts(starts, self.n)
        self.units = self.starts.shape[0] - 1
        self.integrand = base.integrand() or Integrand(base)
        self.rule = Quadrature(self.integrand)
        self.meshes, self.effects = np.zeros((self.units, 3)), matrix(1, self.units)[0]
        self.asked_rows, self.no_rows = RowList(base.inputs.size), RowList(0)

    cdef void reserve(self, Py_ssize_t block, bint values) except *:
        Family.reserve(self, block, values)
        self.integrand.reserve(self.origin + self.size)
        self.unwanted = Objective(self.origin + self.size)
        self.unwanted.brief = True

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
        self.sigma = own[self.base.size]
        return True

    cdef void settle(self, double* own) noexcept nogil:
        cdef double sigma = fabs(own[self.base.size])
        self.base.settle(own)
        own[self.base.size] = sigma if sigma > 1e-6 else 0

    cdef double weigh(self, Py_ssize_t unit) noexcept nogil:
        """Set the unit's nodes and their posterior weights, and return its log-likelihood."""
        cdef double* kept = &self.meshes[unit, 0]
        cdef Mesh mesh = Mesh(kept[0], kept[1], <Py_ssize_t>kept[2])
        cdef double loglik = self.rule.integrate(self.starts[unit], self.starts[unit + 1], &mesh)

        kept[0], kept[1], kept[2] = mesh.low, mesh.step, mesh.count
        return loglik

    cdef void add_terms(self, Py_ssize_t first, Py_ssize_t count, RowList jacobian,
                        Objective f) noexcept nogil:
        cdef Py_ssize_t unit
        cdef double loglik

        self.rule.begin(self.sigma)
        for unit in range(self.units):
            loglik = self.weigh(unit)
            f.totals.loglik += loglik
            if loglik == -INFINITY:
                return
            f.totals.size += NOISE + 100 * fabs(loglik)
            self.integrand.add_unit(self.starts[unit], self.starts[unit + 1], jacobian, self, f)
        self.integrand.flush(f)

    cdef bint residuals(self, double[:, ::1] out) noexcept nogil:
        cdef Py_ssize_t c

        self.unwanted.totals = dg_totals(0, 0)
        self.add_terms(0, self.n, self.no_rows, self.unwanted)
        for c in range(min(self.channels, out.shape[0])):
            memcpy(&out[c, 0], &self.scores[c, 0], self.n * sizeof(double))
        return self.unwanted.totals.loglik > -INFINITY

    cdef void predict(self, const double[::1] k, double* lower, double* upper) noexcept nogil:
        cdef Py_ssize_t unit
        memcpy(self.asked_rows.at, self.base.point_at(k),
               self.asked_rows.size * sizeof(row_pointer))
        self.rule.begin(self.sigma)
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
                self.index[t] += self.sigma * self.effects[unit]

    cdef bint draw(self, dg_stream* stream) noexcept nogil:
        return self.base.draw(stream)

    def unit_scores(self):
        """After the model's `derivatives`: each unit's gradient in the family's own parameters."""
        cdef double[:, ::1] out = np.zeros((self.units, self.size))
        cdef Py_ssize_t unit, i

        with nogil:
            self.rule.begin(self.sigma)
            for unit in range(self.units):
                self.unwanted.gradient[:] = 0
                self.weigh(unit)
                self.integrand.add_unit(self.starts[unit], self.starts[unit + 1], self.no_rows,
                                        self, self.unwanted)
                for i in range(self.size):
                    out[unit, i] = self.unwanted.gradient[self.origin + i]
            self.integrand.flush(self.unwanted)
        return np.asarray(out)
