"""Negative binomial rows with one alpha, at the nodes of their unit's intercept.

With r = 1 / alpha, a count is y successes in y + r trials at the odds alpha mu:

    l = A(alpha, y) + y (index + sigma u) - (y + r) L,    L = log(1 + odds growth).

Let g and w be its score and information in the index, and p = (y - g) / (y + r) the chance of a
success. Then dl/dalpha = A' + r (g - y) + r^2 L, and the information of alpha is

    r w - r^2 p with the index,    r^2 (g + w - y) + 2 r^3 (L - p) - A'' with itself.
"""
from libc.math cimport INFINITY, log
from libc.string cimport memset

from ..c cimport DG_SERIES, row_pointer
from ..kernels cimport RowList, matrix, require
from ..newton cimport Objective
from .binomial_integrand cimport TrialsIntegrand
from .count_family cimport CountFamily
from .dispersion cimport Dispersion
from .family cimport Y, Family
from .integrand cimport Integrand, safe_factors

# Below this the powers of r cancel too many digits, and the general way serves.
cdef double LEAST_ALPHA = 1e-3


cdef class NegbinIntegrand(TrialsIntegrand):
    """A row's own score in alpha would take a log at every node, so it is left out."""

    cdef Dispersion dispersion
    cdef double r
    cdef double[:, ::1] rising      # A, A' and -A'' for each row
    cdef double[::1] shares         # 1 / (y + r)
    cdef bint for_scores            # the pass is made for the rows' scores

    def __init__(self, CountFamily family not None):
        require(family.size == 1 and not family.dispersion.form.logged, "one plain alpha")
        TrialsIntegrand.__init__(self, family)
        self.dispersion = family.dispersion
        self.rising, self.shares = matrix(3, family.n), matrix(1, family.n)[0]

    cdef void begin(self, double sigma) noexcept nogil:
        cdef Py_ssize_t t
        cdef double log_alpha, alpha = self.dispersion.form.alpha

        Integrand.begin(self, sigma)
        if alpha < LEAST_ALPHA:
            self.reach = INFINITY
            return
        self.r, log_alpha = 1 / alpha, log(alpha)
        self.kernels.negbin_rising_rows(&self.dispersion.form, &self.family.y[0], self.family.n,
                                        &self.rising[0, 0], self.rising.shape[1])
        for t in range(self.family.n):
            self.odds[t] = self.family.index[t] + log_alpha
            self.trials[t] = self.family.y[t] + self.r
            self.shares[t] = 1 / self.trials[t]
            self.level[t] = self.rising[0, t] + self.family.y[t] * self.family.index[t]
        self.exponentiate(&self.odds[0], self.family.n, &self.odds[0])

    cdef void average_ends(self, row_pointer* asked, Py_ssize_t t, double* lower,
                           double* upper) noexcept nogil:
        if safe_factors(self) and asked[Y][t] <= DG_SERIES:
            self.kernels.trials_mean_ends(<Py_ssize_t>asked[Y][t], self.r, False, self.odds[t],
                                          &self.growth[0], &self.weights[0], self.count, lower,
                                          upper)
        else:
            Integrand.average_ends(self, asked, t, lower, upper)

    cdef void add_unit(self, Py_ssize_t first, Py_ssize_t end, RowList jacobian, Family mixture,
                       Objective f) noexcept nogil:
        self.for_scores = jacobian.size == 0
        Integrand.add_unit(self, first, end, jacobian, mixture, f)

    cdef void add_rows(self, Py_ssize_t first, Py_ssize_t rows, bint scanned, Family mixture,
                       Objective f) noexcept nogil:
        cdef Py_ssize_t t, at = self.family.origin, last = f.size - 1, count = self.count
        cdef Py_ssize_t factors = safe_factors(self), end = first + rows
        cdef double y, g, w, p, r = self.r, score = 0, info = 0, joint = 0, most = 0
        cdef double* logs = &self.ends[1, 0]
        cdef double* sums = &self.ends[0, 0]
        cdef double* column = &self.gradients[at, self.filled]
        cdef double coefficients[2]
        cdef double means[2][3]     # of these three, and of them times u
        cdef row_pointer curves[3]

        if self.for_scores or not factors:
            Integrand.add_rows(self, first, rows, scanned, mixture, f)
            return
        memset(sums, 0, count * sizeof(double))
        memset(logs, 0, count * sizeof(double))
        TrialsIntegrand.add_rows(self, first, rows, scanned, mixture, f)
        for t in range(first, end):
            y, g, w = self.family.y[t], mixture.score[t], mixture.info[t]
            p = (y - g) * self.shares[t]
            mixture.cross[0, t] = r * (w - r * p)
            score += self.rising[1, t] + r * (g - y)
            info += self.rising[2, t] + r * r * (g + w - y - 2 * r * p)
            joint += mixture.cross[1, t]
            most += y * self.shares[t]
            self.values.at[t - first] = &self.family.score[(t - first) * count]
        t = first
        while t < end:
            self.kernels.logistic_logs(&self.odds[t], min(factors, end - t), -1, &self.growth[0],
                                       count, logs)
            t += factors
        curves[:], coefficients[:] = [logs, sums, &self.family.ones[0]], [r * r, -r]
        self.kernels.combine(curves, coefficients, 2, column, count, column)
        # The sum of the rows' p is `most` less this.
        self.kernels.combine(self.values.at, &self.shares[first], rows, NULL, count, sums)
        memset(means, 0, sizeof(means))
        self.kernels.products(self.power_rows.at, 2, curves, 3, NULL, count, &means[0][0], 3)
        f.gradient[at] += score + r * r * means[0][0]
        f.information[at, at] += info + 2 * r * r * r * means[0][0]
        f.information[last, at] += r * (joint - r * (most * means[1][2] - means[1][1]))
