"""Counts with mean mu = exp(index): Poisson, the two negative binomials, generalized Poisson."""
from .poisson_integrand import PoissonIntegrand

from libc.math cimport INFINITY, exp, fabs, log, sqrt

from ..c cimport (DG_EXP, DG_GENPOISSON, DG_NEGBIN, DG_NEGBIN1, DG_PAD, DG_POISSON, DG_TABLE,
                  dg_law, dg_stream, dg_totals, row_pointer)
from ..kernels cimport draw_from, fill_uniform, log_pmf, require, vector
from ..newton cimport Objective
from ..statistics.statistic cimport Conditional
from .family cimport INDEX, Y, log_factorial

KINDS = {"poisson": DG_POISSON, "negbin": DG_NEGBIN, "negbin1": DG_NEGBIN1,
         "genpoisson": DG_GENPOISSON}
# Nearer to -1 the generalized Poisson's terms are far from adding up to 1.
LEAST_ALPHA = -0.9


cdef class Counts(Family):
    """Every kind but the Poisson has the parameter alpha, and is the Poisson at alpha = 0."""

    def __init__(self, Py_ssize_t n, str kind):
        require(kind in KINDS, "a known count family")
        Conditional.__init__(self, n)
        self.law.kind = KINDS[kind]
        self.concave = self.law.kind == DG_POISSON
        self.connect(0, [] if self.concave else [1])
        self.log_mean = True
        self.mean = vector(n)

    def integrand(self):
        return None if self.size else PoissonIntegrand(self)

    cdef void place(self, Py_ssize_t origin, Objective f) noexcept:
        self.origin = origin
        if self.size:
            f.low[origin] = LEAST_ALPHA if self.law.kind == DG_GENPOISSON else 0

    cdef void observe(self, bint estimating) noexcept nogil:
        cdef Py_ssize_t t
        cdef double largest = 0
        if self.law.kind == DG_NEGBIN:
            for t in range(self.n):
                largest = max(largest, self.y[t])
        self.largest = min(largest, <double>DG_TABLE)

    cdef void guess(self, Py_ssize_t attempt, double* own) noexcept nogil:
        """A moment estimate, weighted so that no single large mean decides it."""
        cdef Py_ssize_t t
        cdef double mu, weight, excess = 0, scale = 0
        cdef bint quadratic = self.law.kind == DG_NEGBIN

        if self.size:
            for t in range(self.n):
                mu = exp(self.index[t])
                weight = 1 / ((1 + mu) * (1 + mu)) if quadratic else 1 / (1 + mu)
                excess += weight * ((self.y[t] - mu) * (self.y[t] - mu) - self.y[t])
                scale += weight * mu * (mu if quadratic else 1)
            own[0] = excess / scale if excess > 0 and scale > 0 else 0
            if quadratic:
                own[0] = min(own[0], 5.0)
            elif self.law.kind == DG_GENPOISSON:
                own[0] = sqrt(1 + own[0]) - 1

    cdef bint assume(self, const double* own) noexcept nogil:
        if self.size:
            self.law.alpha = own[0]
        if self.law.kind == DG_NEGBIN:
            self.kernels.rising_table(own[0], <Py_ssize_t>self.largest, &self.rising)
        return self.law.alpha < 1e30 and (
            self.law.alpha > -1 if self.law.kind == DG_GENPOISSON else self.law.alpha >= 0)

    cdef void terms(self, row_pointer* at, Py_ssize_t count, dg_totals* totals) noexcept nogil:
        self.kernels.count_terms(self.law.kind, self.law.alpha, &self.rising, at[INDEX], at[Y],
                                 count, &self.rows, totals)

    cdef void ends(self, row_pointer* at, Py_ssize_t count, double* lower,
                   double* upper) noexcept nogil:
        self.kernels.count_intervals(self.law.kind, self.law.alpha, False, at[INDEX], at[Y], count,
                                     lower, upper)

    cdef void means(self, row_pointer* at, Py_ssize_t count, double* out) noexcept nogil:
        self.kernels.map(DG_EXP, at[INDEX], count, out)

    cdef double log_zero(self, double mu) noexcept nogil:
        cdef dg_law law = self.law
        law.mu = mu
        return log_pmf(&law, 0)

    cdef double constant(self) noexcept nogil:
        cdef Py_ssize_t t
        cdef double total = 0
        for t in range(self.n):
            total -= log_factorial(self.y[t])
        return total

    cdef double loglik(self, double kernel) noexcept nogil:
        # Subtracting log(y!) from the kernel would cancel most digits for large counts.
        cdef Py_ssize_t t
        cdef double total = 0, least = -700 if self.law.kind != DG_NEGBIN1 else -138
        cdef dg_law law = self.law
        for t in range(self.n):
            law.mu = exp(max(least, self.index[t]))
            total += log_pmf(&law, self.y[t])
            if self.index[t] < least:
                total -= self.y[t] * fabs(self.index[t] - least)
        return total

    cdef void cdf(self, double k, bint follows, double[::1] below,
                  double[::1] through) noexcept nogil:
        cdef Py_ssize_t t
        cdef double mu, mass, alpha = self.law.alpha

        # Far out, P(k - 1) may have been lost to rounding although P(k) is not negligible.
        if not follows or k > DG_TABLE or self.law.kind > DG_NEGBIN:
            Family.cdf(self, k, False, below, through)
            return
        self.kernels.map(DG_EXP, &self.index[0], self.n, &self.mean[0])
        for t in range(self.n):
            mu = min(self.mean[t], 1e100)
            mass = (through[t] - below[t]) * mu * (1 + alpha * (k - 1)) / (k * (1 + alpha * mu))
            below[t] = through[t]
            through[t] = min(1.0, through[t] + mass)

    cdef bint draw(self, dg_stream* stream) noexcept nogil:
        cdef Py_ssize_t t

        fill_uniform(stream, self.lower, self.n)
        self.kernels.count_invert(self.law.kind, self.law.alpha, &self.index[0], &self.lower[0],
                                  self.n, &self.y[0])
        for t in range(self.n):
            if self.y[t] < 0:
                self.law.mu = exp(self.index[t])
                self.y[t] = draw_from(&self.law, self.lower[t], stream)
                if self.y[t] < 0:
                    self.y[t] = 0
                    return False
        return True

    cdef double draw_row(self, Py_ssize_t t, double exp_index, double u,
                         dg_stream* stream) noexcept nogil:
        cdef double lanes[3][DG_PAD]
        cdef Py_ssize_t i

        if self.law.kind == DG_GENPOISSON and 0 < exp_index < INFINITY:
            for i in range(DG_PAD):
                lanes[0][i], lanes[1][i] = 0, u
            lanes[0][0] = log(exp_index)
            self.kernels.count_invert(DG_GENPOISSON, self.law.alpha, lanes[0], lanes[1], 1,
                                      lanes[2])
            if lanes[2][0] >= 0:
                return lanes[2][0]
        self.law.mu = exp_index
        return draw_from(&self.law, u, stream)
