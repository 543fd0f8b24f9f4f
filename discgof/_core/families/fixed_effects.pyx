"""Poisson and binary logit given each unit's total, which removes the unit's effect.

Each row is drawn, and transformed, given what is left of the total before it. The information is
the covariance of sum_t y_t x_t given the total. Each family writes it as

    sum_t mean_t x_t x_t' + the symmetric part of sum_t x_t v_t'.
"""
import numpy as np

from libc.math cimport INFINITY, fabs, log

from ..c cimport DG_EXP, DG_LOG, DG_LOGIT, dg_law, dg_stream, dg_uniform
from ..kernels cimport RowList, as_starts, matrix
from ..newton cimport Objective
from ..statistics.statistic cimport Conditional
from .family cimport Family, log_factorial


cdef class Conditioned(Family):
    """A family whose rows are conditioned on their unit's total, which removes its effect."""

    cdef const Py_ssize_t[::1] starts
    cdef Py_ssize_t units
    cdef double[::1] totals
    cdef double[::1] shifted, odds      # the index less its unit's largest, and exp of that
    cdef double[:, ::1] partners, sums  # v, and its products with x
    cdef RowList partner_rows

    def __init__(self, Py_ssize_t n, starts):
        Conditional.__init__(self, n)
        self.connect(0, [])
        self.whole = self.concave = True
        self.starts = as_starts(starts, n)
        self.units = self.starts.shape[0] - 1
        self.totals = np.zeros(self.units)
        self.shifted, self.odds = matrix(2, n)

    cdef void reserve(self, Py_ssize_t block, bint values) except *:
        Family.reserve(self, block, values)
        self.partners = matrix(self.origin, self.n)
        self.sums = np.zeros((self.origin + 1, self.origin + 1))
        self.partner_rows = RowList(self.origin)
        for i in range(self.origin):
            self.partner_rows.at[i] = &self.partners[i, 0]

    cdef void begin(self) noexcept nogil:
        cdef Py_ssize_t unit, t
        for unit in range(self.units):
            self.totals[unit] = 0
            for t in range(self.starts[unit], self.starts[unit + 1]):
                self.totals[unit] += self.y[t]

    cdef void find_odds(self) noexcept nogil:
        cdef Py_ssize_t unit, t
        cdef double top

        for unit in range(self.units):
            top = -INFINITY
            for t in range(self.starts[unit], self.starts[unit + 1]):
                top = max(top, self.index[t])
            for t in range(self.starts[unit], self.starts[unit + 1]):
                self.shifted[t] = max(-600.0, self.index[t] - top)
        self.kernels.map(DG_EXP, &self.shifted[0], self.n, &self.odds[0])

    cdef double fit_unit(self, Py_ssize_t unit) noexcept nogil:
        """Set `info` to the mean of y given the total, and return the log-likelihood."""
        return 0

    cdef void find_partners(self, Py_ssize_t unit, const double* x, double* v) noexcept nogil:
        """For one covariate of the unit just fitted."""

    cdef void add_terms(self, Py_ssize_t first, Py_ssize_t count, RowList jacobian,
                        Objective f) noexcept nogil:
        cdef Py_ssize_t i, j, unit, t, p = self.origin
        cdef double loglik

        self.find_odds()
        for unit in range(self.units):
            loglik = self.fit_unit(unit)
            f.totals.loglik += loglik
            f.totals.size += 8 * (self.totals[unit] + fabs(loglik))
            for i in range(p):
                self.find_partners(unit, jacobian.at[i], &self.partners[i, 0])
        for t in range(self.n):
            self.score[t] = self.y[t] - self.info[t]
        self.kernels.products(jacobian.at, p, self.partner_rows.at, p, NULL, self.n,
                              &self.sums[0, 0], p + 1)
        for i in range(p):
            for j in range(i + 1):
                f.information[i, j] += (self.sums[i, j] + self.sums[j, i]) / 2
                self.sums[i, j] = self.sums[j, i] = 0

    cdef bint residuals(self, double[:, ::1] out) noexcept nogil:
        cdef Py_ssize_t unit, t
        self.find_odds()
        for unit in range(self.units):
            self.fit_unit(unit)
        for t in range(self.n):
            out[0, t] = self.y[t] - self.info[t]
        return True


cdef class ConditionalPoisson(Conditioned):
    """y_t is binomial, with the rest of the total as its trials and mu_t / sum_{s >= t} mu_s."""

    cdef double[::1] later, remaining

    def __init__(self, Py_ssize_t n, starts):
        Conditioned.__init__(self, n, starts)
        self.later, self.remaining = matrix(2, n)

    cdef double fit_unit(self, Py_ssize_t unit) noexcept nogil:
        cdef Py_ssize_t t
        cdef double whole = 0, loglik = 0, scale

        for t in range(self.starts[unit], self.starts[unit + 1]):
            whole += self.odds[t]
            loglik += self.y[t] * self.shifted[t]
        scale = self.totals[unit] / whole
        for t in range(self.starts[unit], self.starts[unit + 1]):
            self.info[t] = scale * self.odds[t]
        return loglik - self.totals[unit] * log(whole)

    cdef void find_partners(self, Py_ssize_t unit, const double* x, double* v) noexcept nogil:
        cdef Py_ssize_t t
        cdef double mean = 0

        for t in range(self.starts[unit], self.starts[unit + 1]):
            mean += self.info[t] * x[t]
        mean /= max(self.totals[unit], 1.0)
        for t in range(self.starts[unit], self.starts[unit + 1]):
            v[t] = -mean * self.info[t]

    cdef double constant(self) noexcept nogil:
        cdef Py_ssize_t t
        cdef double total = 0
        for t in range(self.units):
            total += log_factorial(self.totals[t])
        for t in range(self.n):
            total -= log_factorial(self.y[t])
        return total

    cdef void look_ahead(self) noexcept nogil:
        """Set the odds of the unit's later rows, and the counts from each row on."""
        cdef Py_ssize_t unit, t
        cdef double odds, counts

        self.find_odds()
        for unit in range(self.units):
            odds, counts = 1e-300, 0
            for t in range(self.starts[unit + 1] - 1, self.starts[unit] - 1, -1):
                counts += self.y[t]
                self.later[t], self.remaining[t] = odds, counts
                odds += self.odds[t]

    cdef void cdf_at(self, const double[::1] k, double[::1] below,
                     double[::1] through) noexcept nogil:
        cdef Py_ssize_t t
        self.look_ahead()
        self.kernels.map(DG_LOG, &self.later[0], self.n, &self.later[0])
        for t in range(self.n):
            self.later[t] = self.shifted[t] - self.later[t]
        self.kernels.binomial_intervals(DG_LOGIT, NULL, &self.later[0], &self.remaining[0], &k[0],
                                        self.n, &below[0], &through[0])

    cdef void mean_of_rows(self, double[::1] out) noexcept nogil:
        cdef Py_ssize_t t
        self.look_ahead()
        for t in range(self.n):
            out[t] = self.remaining[t] * self.odds[t] / (self.odds[t] + self.later[t])

    cdef bint draw(self, dg_stream* stream) noexcept nogil:
        cdef Py_ssize_t unit, t
        cdef double inverse
        cdef dg_law law = dg_law(0, 0, 0, 0)

        self.look_ahead()
        for unit in range(self.units):
            law.trials = self.totals[unit]
            for t in range(self.starts[unit], self.starts[unit + 1] - 1):
                inverse = 1 / (self.odds[t] + self.later[t])
                law.mu, law.q = self.odds[t] * inverse, self.later[t] * inverse
                self.y[t] = self.kernels.draw_binomial(stream, dg_uniform(stream), &law)
                if not 0 <= self.y[t] <= law.trials:
                    self.y[t] = 0
                    return False
                law.trials -= self.y[t]
            self.y[self.starts[unit + 1] - 1] = law.trials
        return True


cdef class ConditionalLogit(Conditioned):
    """With r ones left, P(y_t = 1) = w_t / (w_t + ratio), where w = exp(index).

    The ratio is e_r / e_{r-1}, of the elementary symmetric polynomials of the later w. Working
    with such ratios needs no scaling.
    """

    cdef double[:, ::1] one, zero, reach    # by row and by ones left: P(1), P(0), P(being there)
    cdef double[::1] ahead

    def __init__(self, Py_ssize_t n, starts):
        Conditioned.__init__(self, n, starts)
        self.categories = 2
        longest = np.diff(self.starts).max()
        self.one, self.zero, self.reach = np.zeros((3, longest + 1, longest + 2))
        self.ahead = np.zeros(longest + 2)

    cdef Py_ssize_t tabulate(self, Py_ssize_t unit) noexcept nogil:
        """Fill `one` and `zero`, and return the total."""
        cdef Py_ssize_t t, r, first = self.starts[unit], total = <Py_ssize_t>self.totals[unit]
        cdef double w, both

        for r in range(total + 1):
            self.ahead[r] = 0
        for t in range(self.starts[unit + 1] - first - 1, -1, -1):
            w = self.odds[first + t]
            self.one[t, 0], self.zero[t, 0] = 0, 1
            for r in range(1, total + 1):
                both = w + self.ahead[r]
                self.one[t, r], self.zero[t, r] = w / both, self.ahead[r] / both
                self.ahead[r] = both * self.zero[t, r - 1]
        return total

    cdef double fit_unit(self, Py_ssize_t unit) noexcept nogil:
        cdef Py_ssize_t t, r, first = self.starts[unit], total = self.tabulate(unit), left = total
        cdef double loglik = 0, product = 1, mean, chance

        for r in range(total + 2):
            self.reach[0, r] = r == total
        for t in range(self.starts[unit + 1] - first):
            mean = 0
            self.reach[t + 1, total] = self.reach[t, total] * self.zero[t, total]
            for r in range(total):
                chance = self.reach[t, r + 1] * self.one[t, r + 1]
                self.reach[t + 1, r] = self.reach[t, r] * self.zero[t, r] + chance
                mean += chance
            self.info[first + t] = mean
            chance = self.one[t, left] if self.y[first + t] else self.zero[t, left]
            left = max(0, left - <Py_ssize_t>self.y[first + t])
            if product * chance < 1e-200:
                loglik, product = loglik + log(product), 1
            product *= chance
        return loglik + log(product)

    cdef void find_partners(self, Py_ssize_t unit, const double* x, double* v) noexcept nogil:
        """`ahead[r]` is the mean of sum y x over the later rows, with r ones left for them."""
        cdef Py_ssize_t t, r, first = self.starts[unit], total = <Py_ssize_t>self.totals[unit]
        cdef double joint

        for r in range(total + 1):
            self.ahead[r] = 0
        for t in range(self.starts[unit + 1] - first - 1, -1, -1):
            joint = 0
            for r in range(total, 0, -1):
                joint += self.reach[t, r] * self.one[t, r] * self.ahead[r - 1]
                self.ahead[r] = (self.one[t, r] * (x[first + t] + self.ahead[r - 1])
                                 + self.zero[t, r] * self.ahead[r])
            v[first + t] = 2 * joint
        for t in range(first, self.starts[unit + 1]):
            v[t] -= self.info[t] * self.ahead[total]

    cdef void cdf_at(self, const double[::1] k, double[::1] below,
                     double[::1] through) noexcept nogil:
        cdef Py_ssize_t unit, t, left
        cdef double zero

        self.find_odds()
        for unit in range(self.units):
            left = self.tabulate(unit)
            for t in range(self.starts[unit], self.starts[unit + 1]):
                zero = self.zero[t - self.starts[unit], left]
                below[t], through[t] = zero * k[t], 1 if k[t] else zero
                left = max(0, left - <Py_ssize_t>self.y[t])

    cdef bint draw(self, dg_stream* stream) noexcept nogil:
        cdef Py_ssize_t unit, t, left

        self.find_odds()
        for unit in range(self.units):
            left = self.tabulate(unit)
            for t in range(self.starts[unit], self.starts[unit + 1]):
                self.y[t] = dg_uniform(stream) < self.one[t - self.starts[unit], left]
                left -= <Py_ssize_t>self.y[t]
        return True
