"""Binomial rows with the logit link, at the nodes of their unit's intercept.

With y successes in m trials, a row's log-likelihood is

    y (index + sigma u) - m log(1 + exp(index) exp(sigma u)),

which takes no exp at a node, and one log for a run of rows with the same m.
"""
from libc.string cimport memset

from ..c cimport DG_SERIES, row_pointer
from ..kernels cimport matrix, require
from ..newton cimport Objective
from .family cimport EXTRA, Y, Family
from .integrand cimport INFO, INFO_U, INFO_UU, SCORE, Integrand, add_curve, safe_factors

# Up to here no binomial coefficient of a series comes near overflow.
cdef double MOST_TRIALS = 1000


cdef class TrialsIntegrand(Integrand):
    """A subclass sets each row's `odds` and `trials`, and in `level` the part of l free of u.

    Where the odds are too extreme for their product to be trusted, the general way serves.
    """

    def __init__(self, Family family not None):
        Integrand.__init__(self, family)
        self.odds, self.trials, self.level = matrix(3, family.n)

    cdef void add_logs(self, Py_ssize_t first, Py_ssize_t end, const double* base,
                       double* out) noexcept nogil:
        cdef Py_ssize_t t, factors = safe_factors(self)
        cdef double level = 0, successes = 0

        if not factors:
            Integrand.add_logs(self, first, end, base, out)
            return
        for t in range(first, end):
            level += self.level[t]
            successes += self.family.y[t]
        add_curve(self, level, successes, 0, base, out)
        for t in range(first + 1, end + 1):
            if t == end or t - first == factors or self.trials[t] != self.trials[first]:
                self.kernels.logistic_logs(&self.odds[first], t - first, self.trials[first],
                                           &self.growth[0], self.count, out)
                first = t

    cdef void add_rows(self, Py_ssize_t first, Py_ssize_t rows, bint scanned, Family mixture,
                       Objective f) noexcept nogil:
        """This also takes the rows' scores at the nodes from `ends[0]`."""
        cdef Py_ssize_t t, last = f.size - 1
        cdef double y, m
        cdef double means[4]
        cdef double* score = &self.family.score[0]

        if not safe_factors(self):
            Integrand.add_rows(self, first, rows, scanned, mixture, f)
            return
        memset(score, 0, rows * self.count * sizeof(double))
        for t in range(first, first + rows):
            y, m = self.family.y[t], self.trials[t]
            self.kernels.logistic_terms(self.odds[t], y, m - y, &self.growth[0], self.power_rows.at,
                                        self.count, score, &self.ends[0, 0], means)
            mixture.score[t] = means[<int>SCORE]
            mixture.info[t] = m * means[<int>INFO]
            mixture.cross[self.family.size, t] = m * means[<int>INFO_U]
            f.information[last, last] += m * means[<int>INFO_UU]
            score += self.count


cdef class BinomialIntegrand(TrialsIntegrand):
    """The odds are exp(index)."""

    def __init__(self, Family family not None):
        require(family.inputs.size > EXTRA and not family.size, "a binomial family")
        TrialsIntegrand.__init__(self, family)
        for t in range(family.n):
            self.trials[t] = family.inputs.at[EXTRA][t]

    cdef void begin(self, double sigma) noexcept nogil:
        cdef Py_ssize_t t

        Integrand.begin(self, sigma)
        for t in range(self.family.n):
            self.level[t] = self.family.y[t] * self.family.index[t]
        self.exponentiate(&self.family.index[0], self.family.n, &self.odds[0])

    cdef void average_ends(self, row_pointer* asked, Py_ssize_t t, double* lower,
                           double* upper) noexcept nogil:
        cdef double k = asked[Y][t], m = self.trials[t]
        if safe_factors(self) and k <= DG_SERIES and k <= m <= MOST_TRIALS:
            self.kernels.trials_mean_ends(<Py_ssize_t>k, m, True, self.odds[t], &self.growth[0],
                                          &self.weights[0], self.count, lower, upper)
        else:
            Integrand.average_ends(self, asked, t, lower, upper)
