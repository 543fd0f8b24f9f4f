"""Binary and ordered logit rows at the nodes of their unit's intercept.

With a and b a row's upper and lower cutpoints less its index, the logistic F has

    F(a) - F(b) = F(a) (1 - F(b)) (1 - exp(b - a)).

So a row is a *trial* that fails to pass its upper cutpoint, one that passes its lower cutpoint,
and a factor free of u. An infinite cutpoint is no trial. A trial's odds at a node are
exp(index - cutpoint) exp(sigma u), which takes no exp, and a product of trials takes one log.
"""
import numpy as np

from libc.math cimport INFINITY, exp, expm1, isfinite, log
from libc.string cimport memset

from ..c cimport DG_LOWER, DG_UPPER, row_pointer
from ..kernels cimport vector
from ..newton cimport Objective
from .family cimport Y, Family
from .integrand cimport INFO, INFO_U, INFO_UU, SCORE, Integrand, add_curve, safe_factors


cdef class LogitIntegrand(Integrand):
    """For an `OrderedFamily`, whose arrays of cutpoints it shares.

    Where the odds are too extreme for their product to be trusted, the general way serves.
    """

    cdef const double[::1] above, below
    cdef const Py_ssize_t[::1] previous
    # For each category: log(1 - exp(b - a)), and its derivative in the upper cutpoint.
    cdef double[::1] gap_value, gap_score
    cdef Py_ssize_t[::1] trials     # each row's first
    cdef double[::1] odds
    cdef double[::1] level, passes  # a row's l is level + passes sigma u - sum log(1 + odds growth)

    def __init__(self, Family family not None, above, below, previous):
        Integrand.__init__(self, family)
        self.above, self.below, self.previous = above, below, previous
        self.gap_value, self.gap_score = np.zeros((2, family.categories))
        self.trials, self.odds = np.zeros(family.n + 1, np.intp), vector(2 * family.n)
        self.level, self.passes = np.zeros((2, family.n))

    cdef void begin(self, double sigma) noexcept nogil:
        cdef Py_ssize_t k, t, count = 0
        cdef bint possible = True

        Integrand.begin(self, sigma)
        for k in range(self.family.categories):
            self.gap_value[k] = log(-expm1(self.below[k] - self.above[k]))
            self.gap_score[k] = 1 / expm1(self.above[k] - self.below[k])
        for t in range(self.family.n):
            k = <Py_ssize_t>self.family.y[t]
            self.level[t], self.passes[t] = self.gap_value[k], 0
            if self.above[k] < INFINITY:
                self.odds[count] = self.family.index[t] - self.above[k]
                count += 1
            if self.below[k] > -INFINITY:
                self.odds[count] = self.family.index[t] - self.below[k]
                self.level[t] += self.odds[count]
                self.passes[t] = 1
                count += 1
            self.trials[t + 1] = count
            possible &= self.level[t] > -INFINITY
        self.exponentiate(&self.odds[0], count, &self.odds[0])
        if not possible:
            self.reach = INFINITY

    cdef void add_logs(self, Py_ssize_t first, Py_ssize_t end, const double* base,
                       double* out) noexcept nogil:
        cdef Py_ssize_t t, trial = self.trials[first], last = self.trials[end]
        cdef Py_ssize_t factors = safe_factors(self)
        cdef double level = 0, passes = 0

        if not factors:
            Integrand.add_logs(self, first, end, base, out)
            return
        for t in range(first, end):
            level += self.level[t]
            passes += self.passes[t]
        add_curve(self, level, passes, 0, base, out)
        while trial < last:
            self.kernels.logistic_logs(&self.odds[trial], min(factors, last - trial), 1,
                                       &self.growth[0], self.count, out)
            trial += factors

    cdef double average_cdf(self, double cutpoint, Py_ssize_t t) noexcept nogil:
        if not isfinite(cutpoint):
            return 1 if cutpoint > 0 else 0
        return self.kernels.logistic_mean(exp(self.family.index[t] - cutpoint), &self.growth[0],
                                          &self.weights[0], self.count)

    cdef void average_ends(self, row_pointer* asked, Py_ssize_t t, double* lower,
                           double* upper) noexcept nogil:
        cdef Py_ssize_t k = <Py_ssize_t>asked[Y][t]
        if safe_factors(self):
            lower[0] = self.average_cdf(self.below[k], t)
            upper[0] = self.average_cdf(self.above[k], t)
        else:
            Integrand.average_ends(self, asked, t, lower, upper)

    cdef void add_rows(self, Py_ssize_t first, Py_ssize_t rows, bint scanned, Family mixture,
                       Objective f) noexcept nogil:
        cdef Py_ssize_t k, t, upper, lower
        cdef double bend
        cdef double* score = &self.family.score[0]

        if not safe_factors(self):
            Integrand.add_rows(self, first, rows, scanned, mixture, f)
            return
        memset(score, 0, rows * self.count * sizeof(double))
        for k in range(mixture.size):
            memset(&mixture.cross[k, first], 0, rows * sizeof(double))
        for t in range(first, first + rows):
            k = <Py_ssize_t>self.family.y[t]
            mixture.score[t] = mixture.info[t] = 0
            mixture.scores[<int>DG_UPPER, t] = mixture.scores[<int>DG_LOWER, t] = 0
            if self.above[k] < INFINITY:
                self.add_trial(t, False, score, mixture, f)
            if self.passes[t]:
                self.add_trial(t, True, score, mixture, f)
            if self.trials[t + 1] - self.trials[t] == 2:
                upper, lower = self.family.origin + k, self.family.origin + self.previous[k]
                bend = self.gap_score[k] * (1 + self.gap_score[k])
                f.information[upper, upper] += bend
                f.information[lower, lower] += bend
                f.information[upper, lower] -= bend
            score += self.count

    cdef inline void add_trial(self, Py_ssize_t t, bint passed, double* score, Family mixture,
                               Objective f) noexcept nogil:
        """Row t's trial at its lower cutpoint if it `passed`, and else that at its upper one."""
        cdef Py_ssize_t k = <Py_ssize_t>self.family.y[t], last = f.size - 1
        cdef Py_ssize_t cut = self.previous[k] if passed else k, i = self.family.origin + cut
        cdef double odds = self.odds[self.trials[t + 1] - 1 if passed else self.trials[t]]
        cdef double cut_score = -self.gap_score[k] if passed else self.gap_score[k]
        cdef double means[4]

        self.kernels.logistic_terms(odds, passed, not passed, &self.growth[0], self.power_rows.at,
                                    self.count, score, &self.gradients[i, self.filled], means)
        cut_score -= means[<int>SCORE]
        mixture.score[t] += means[<int>SCORE]
        mixture.scores[<int>DG_LOWER if passed else <int>DG_UPPER, t] = cut_score
        mixture.info[t] += means[<int>INFO]
        mixture.cross[cut, t] = -means[<int>INFO]
        mixture.cross[self.family.size, t] += means[<int>INFO_U]
        f.gradient[i] += cut_score
        f.information[i, i] += means[<int>INFO]
        f.information[last, i] -= means[<int>INFO_U]
        f.information[last, last] += means[<int>INFO_UU]
