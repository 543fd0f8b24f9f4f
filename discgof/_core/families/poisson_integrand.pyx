"""Poisson rows at the nodes of their unit's intercept.

With mu_t = exp(index_t) and the growth E = exp(sigma u), the rows' log-likelihood is

    sum y_t index_t + sigma u sum y_t - E sum mu_t,

so a unit costs its rows plus its nodes, and not their product.
"""
from ..c cimport DG_SERIES, row_pointer
from ..kernels cimport RowList, require, vector
from ..newton cimport Objective
from .family cimport Y, Family
from .integrand cimport Integrand, add_curve, is_pinned, safe_factors

# From `poisson_moments`, with x the expected total at a node and h the score of sigma there.
cdef enum:
    MEAN_X
    MEAN_UX
    MEAN_UUX
    MEAN_H
    VARIANCE_X
    COVARIANCE
    VARIANCE_H


cdef class PoissonIntegrand(Integrand):
    """Where mu_t or E is too extreme for their product to be trusted, the general way serves."""

    cdef double[::1] mu

    def __init__(self, Family family not None):
        require(family.log_mean and not family.size, "a Poisson family")
        Integrand.__init__(self, family)
        self.mu = vector(family.n)

    cdef void begin(self, double sigma) noexcept nogil:
        Integrand.begin(self, sigma)
        self.exponentiate(&self.family.index[0], self.family.n, &self.mu[0])

    cdef void add_logs(self, Py_ssize_t first, Py_ssize_t end, const double* base,
                       double* out) noexcept nogil:
        cdef Py_ssize_t t
        cdef double level = 0, total_y = 0, total_mu = 0

        if not safe_factors(self):
            Integrand.add_logs(self, first, end, base, out)
            return
        for t in range(first, end):
            level += self.family.y[t] * self.family.index[t]
            total_y += self.family.y[t]
            total_mu += self.mu[t]
        add_curve(self, level, total_y, -total_mu, base, out)

    cdef void average_ends(self, row_pointer* asked, Py_ssize_t t, double* lower,
                           double* upper) noexcept nogil:
        if safe_factors(self) and asked[Y][t] <= DG_SERIES:
            self.kernels.poisson_mean_ends(<Py_ssize_t>asked[Y][t], self.mu[t], &self.growth[0],
                                           &self.weights[0], self.count, lower, upper)
        else:
            Integrand.average_ends(self, asked, t, lower, upper)

    cdef void add_unit(self, Py_ssize_t first, Py_ssize_t end, RowList jacobian, Family mixture,
                       Objective f) noexcept nogil:
        """At a node, row t has the score y_t - x mu_t / sum mu.

        The gradient in the coefficients varies only with x, so one column holds its variance.
        """
        cdef Py_ssize_t i, t, last = f.size - 1
        cdef double column, share, total_y = 0, total_mu = 0
        cdef double moments[8]
        cdef const double* mu = &self.mu[0]

        if is_pinned(self) or not safe_factors(self):
            Integrand.add_unit(self, first, end, jacobian, mixture, f)
            return
        for t in range(first, end):
            total_y += self.family.y[t]
            total_mu += mu[t]
        self.kernels.poisson_moments(total_y, total_mu, &self.nodes[0], &self.growth[0],
                                     &self.weights[0], self.count, moments)
        for t in range(first, end):
            share = mu[t] * (1 / total_mu)
            mixture.info[t] = share * moments[<int>MEAN_X]
            mixture.score[t] = self.family.y[t] - mixture.info[t]
            mixture.cross[0, t] = share * (moments[<int>MEAN_UX] + moments[<int>COVARIANCE])
        f.gradient[last] += moments[<int>MEAN_H]
        f.information[last, last] += moments[<int>MEAN_UUX] - moments[<int>VARIANCE_H]
        if f.brief:
            return
        self.open_columns(1, f)
        for i in range(jacobian.size):
            column = 0
            for t in range(first, end):
                column += jacobian.at[i][t] * mu[t]
            self.gradients[i, self.filled] = column / total_mu
        self.masses[self.filled] = -moments[<int>VARIANCE_X]
        self.filled += 1
