"""Poisson rows at the nodes of their unit's intercept.

With mu_t = exp(index_t) and the growth E = exp(sigma u), the rows' log-likelihood is

    sum y_t index_t + sigma u sum y_t - E sum mu_t,

so a unit costs its rows plus its nodes, and not their product.
"""
from libc.math cimport fabs

from ..c cimport DG_EXP, DG_SERIES, row_pointer
from ..kernels cimport RowList, require, vector
from ..newton cimport Objective
from .family cimport Y, Family
from .integrand cimport LANES, SAFE_EXPONENT, Integrand


cdef class PoissonIntegrand(Integrand):
    """Where mu_t or E is too extreme for their product to be trusted, the general way serves."""

    cdef double[::1] mu, growth
    cdef double reach       # the largest |index|
    cdef bint safe

    def __init__(self, Family family not None):
        require(family.log_mean and not family.size, "a Poisson family")
        Integrand.__init__(self, family)
        self.mu, self.growth = vector(family.n), vector(LANES)

    cdef void begin(self, double sigma) noexcept nogil:
        cdef Py_ssize_t t
        cdef double reach = 0

        Integrand.begin(self, sigma)
        self.kernels.map(DG_EXP, &self.family.index[0], self.family.n, &self.mu[0])
        for t in range(self.family.n):
            reach = max(reach, fabs(self.family.index[t]))
        self.reach = reach

    cdef void lay(self, Py_ssize_t count) noexcept nogil:
        Integrand.lay(self, count)
        self.safe = self.reach + self.grow(&self.growth[0]) < SAFE_EXPONENT

    cdef void add_logs(self, Py_ssize_t first, Py_ssize_t end, const double* base,
                       double* out) noexcept nogil:
        cdef Py_ssize_t t
        cdef double sums[3]
        cdef row_pointer rows[3]

        if not self.safe:
            Integrand.add_logs(self, first, end, base, out)
            return
        sums[:] = [0, 0, 0]
        for t in range(first, end):
            sums[0] += self.family.y[t] * self.family.index[t]
            sums[1] += self.family.y[t] * self.sigma
            sums[2] -= self.mu[t]
        rows[:] = [&self.family.ones[0], &self.nodes[0], &self.growth[0]]
        self.kernels.combine(rows, sums, 3, base, self.count, out)

    cdef void average_ends(self, row_pointer* asked, Py_ssize_t t, double* lower,
                           double* upper) noexcept nogil:
        if self.safe and asked[Y][t] <= DG_SERIES:
            self.kernels.poisson_mean_ends(<Py_ssize_t>asked[Y][t], self.mu[t], &self.growth[0],
                                           &self.weights[0], self.count, lower, upper)
        else:
            Integrand.average_ends(self, asked, t, lower, upper)

    cdef void add_unit(self, Py_ssize_t first, Py_ssize_t end, RowList jacobian, Family mixture,
                       Objective f) noexcept nogil:
        """At a node, row t has the score y_t - mu_t E, and sigma has h = u sum (y_t - mu_t E).

        The gradient in the coefficients varies only with E, so one column holds its variance.
        """
        cdef Py_ssize_t i, q, t, last = f.size - 1
        cdef double u, weighted, growth_gap, h_gap, column, total_y = 0, total_mu = 0
        cdef double mean = 0, mean_u = 0, mean_uu = 0     # of E, u E and u^2 E
        cdef double mean_h = 0, variance = 0, covariance = 0, variance_h = 0
        cdef const double* growth = &self.growth[0]
        cdef const double* mu = &self.mu[0]

        if not self.safe:
            Integrand.add_unit(self, first, end, jacobian, mixture, f)
            return
        for t in range(first, end):
            total_y += self.family.y[t]
            total_mu += mu[t]
        for q in range(self.count):
            u, weighted = self.nodes[q], self.weights[q] * growth[q]
            mean += weighted
            mean_u += weighted * u
            mean_uu += weighted * u * u
            mean_h += self.weights[q] * u * (total_y - total_mu * growth[q])
        # Times total_mu, E is a count, whose square is finite wherever it has any weight.
        for q in range(self.count):
            growth_gap = total_mu * (growth[q] - mean)
            h_gap = self.nodes[q] * (total_y - total_mu * growth[q]) - mean_h
            variance += self.weights[q] * growth_gap * growth_gap
            covariance += self.weights[q] * growth_gap * h_gap
            variance_h += self.weights[q] * h_gap * h_gap

        mean_u += covariance / total_mu
        for t in range(first, end):
            mixture.info[t] = mu[t] * mean
            mixture.score[t] = self.family.y[t] - mu[t] * mean
            mixture.cross[0, t] = mu[t] * mean_u
        f.gradient[last] += mean_h
        f.information[last, last] += total_mu * mean_uu - variance_h
        if f.brief:
            return
        self.open_columns(1, f)
        for i in range(jacobian.size):
            column = 0
            for t in range(first, end):
                column += jacobian.at[i][t] * mu[t]
            self.gradients[i, self.filled] = column / total_mu
        self.masses[self.filled] = -variance
        self.filled += 1
