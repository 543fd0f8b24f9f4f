"""Successes in a number of trials: the binomial, and the beta-binomial."""
from ..c cimport DG_BINOMIAL, dg_stream, dg_totals, dg_uniform, row_pointer
from ..kernels cimport draw_from, padded, require, vector
from ..newton cimport Objective
from ..statistics.statistic cimport Conditional
from .family cimport EXTRA, INDEX, Y, Family, log_factorial


cdef class BinomialFamily(Family):
    """P(success) = F(index). The beta-binomial's parameter is alpha = rho / (1 - rho)."""

    cdef int link
    cdef double[::1] trials, spare, density

    def __init__(self, const double[:] trials not None, int link, bint dispersed):
        require(0 <= link < 4, "a known link")
        Conditional.__init__(self, trials.shape[0])
        self.link, self.concave = link, not dispersed
        self.law.kind = DG_BINOMIAL
        self.connect(1, [1] * dispersed)
        self.trials = padded(trials)
        self.inputs.at[EXTRA] = &self.trials[0]

    cdef void reserve(self, Py_ssize_t block, bint values) except *:
        Family.reserve(self, block, values)
        self.spare, self.density = vector(max(block, self.n)), vector(max(block, self.n))

    cdef void place(self, Py_ssize_t origin, Objective f) noexcept:
        self.origin = origin
        if self.size:
            f.low[origin] = 0

    cdef bint assume(self, const double* own) noexcept nogil:
        if self.size:
            self.law.alpha = own[0]
        return 0 <= self.law.alpha < 1e20

    cdef void terms(self, row_pointer* at, Py_ssize_t count, dg_totals* totals) noexcept nogil:
        self.kernels.binomial_terms(self.link, &self.law.alpha if self.size else NULL, at[INDEX],
                                    at[EXTRA], at[Y], count, &self.rows, totals)

    cdef void ends(self, row_pointer* at, Py_ssize_t count, double* lower,
                   double* upper) noexcept nogil:
        self.kernels.binomial_intervals(self.link, self.law.alpha, at[INDEX], at[EXTRA], at[Y],
                                        count, lower, upper)

    cdef void means(self, row_pointer* at, Py_ssize_t count, double* out) noexcept nogil:
        cdef Py_ssize_t t
        self.kernels.link_cdf(self.link, at[INDEX], count, out, &self.spare[0], &self.density[0])
        for t in range(count):
            out[t] *= at[EXTRA][t]

    cdef void guess(self, Py_ssize_t attempt, double* own) noexcept nogil:
        """A moment estimate of rho."""
        cdef Py_ssize_t t
        cdef double m, spread, excess = 0, scale = 1e-100

        if self.size:
            self.means(self.point(0), self.n, &self.upper[0])
            for t in range(self.n):
                m, spread = self.trials[t], self.upper[t] * self.spare[t]
                excess += ((self.y[t] - self.upper[t])**2 - spread) / (m * m)
                scale += spread * (m - 1) / (m * m)
            excess = min(0.8, max(0.0, excess / scale))
            own[0] = excess / (1 - excess)

    cdef double constant(self) noexcept nogil:
        cdef Py_ssize_t t
        cdef double total = 0
        for t in range(self.n):
            if 0 < self.y[t] < self.trials[t]:
                total += (log_factorial(self.trials[t]) - log_factorial(self.y[t])
                          - log_factorial(self.trials[t] - self.y[t]))
        return total

    cdef bint draw(self, dg_stream* stream) noexcept nogil:
        cdef Py_ssize_t t

        self.kernels.link_cdf(self.link, &self.index[0], self.n, &self.lower[0], &self.upper[0],
                              &self.density[0])
        for t in range(self.n):
            self.law.mu, self.law.q, self.law.trials = self.lower[t], self.upper[t], self.trials[t]
            self.y[t] = draw_from(&self.law, dg_uniform(stream), stream)
            if not 0 <= self.y[t] <= self.trials[t]:
                self.y[t] = 0
                return False
        return True

    cdef double draw_row(self, Py_ssize_t t, double exp_index, double u,
                         dg_stream* stream) noexcept nogil:
        """Under the logit link."""
        self.law.q, self.law.trials = 1 / (1 + exp_index), self.trials[t]
        self.law.mu = exp_index * self.law.q
        return draw_from(&self.law, u, stream)
