"""Successes in a number of trials: the binomial, and the beta-binomial."""
from .binomial_integrand import BinomialIntegrand

from ..c cimport (DG_LOGIT, dg_dispersion, dg_law, dg_stream, dg_totals, dg_uniform,
                  row_pointer)
from ..kernels cimport padded, require, vector
from ..statistics.statistic cimport Conditional
from .count_family cimport CountFamily, Moments, MomentSlopes
from .dispersion cimport Dispersion
from .family cimport EXTRA, INDEX, Y, log_factorial

# A moment estimate of rho starts the fit at no more than this.
cdef double LARGEST_START = 0.8


cdef class BinomialFamily(CountFamily):
    """P(success) = F(index). A dispersion makes it the beta-binomial: alpha = rho / (1 - rho)."""

    cdef int link
    cdef double[::1] trials, spare, density

    def __init__(self, const double[:] trials not None, int link, Dispersion dispersion=None):
        require(0 <= link < 4, "a known link")
        Conditional.__init__(self, trials.shape[0])
        self.disperse(1, dispersion)
        self.link, self.trials = link, padded(trials)
        self.inputs.at[EXTRA] = &self.trials[0]

    def integrand(self):
        return BinomialIntegrand(self) if self.link == DG_LOGIT and not self.size else None

    cdef void reserve(self, Py_ssize_t block, bint values) except *:
        CountFamily.reserve(self, block, values)
        self.spare, self.density = vector(max(block, self.n)), vector(max(block, self.n))

    cdef const dg_dispersion* dispersion_at(self, row_pointer* at) noexcept nogil:
        return CountFamily.dispersion_at(self, at) if self.size else NULL

    cdef void terms(self, row_pointer* at, Py_ssize_t count, dg_totals* totals) noexcept nogil:
        self.kernels.binomial_terms(self.link, self.dispersion_at(at), at[INDEX], at[EXTRA], at[Y],
                                    count, &self.rows, totals)

    cdef void ends(self, row_pointer* at, Py_ssize_t count, double* lower,
                   double* upper) noexcept nogil:
        self.kernels.binomial_intervals(self.link, self.dispersion_at(at), at[INDEX], at[EXTRA],
                                        at[Y], count, lower, upper)

    cdef void means(self, row_pointer* at, Py_ssize_t count, double* out) noexcept nogil:
        cdef Py_ssize_t t
        self.kernels.link_cdf(self.link, at[INDEX], count, out, &self.spare[0], &self.density[0])
        for t in range(count):
            out[t] *= at[EXTRA][t]

    cdef double moment_estimate(self) noexcept nogil:
        cdef Py_ssize_t t
        cdef double m, rho, spread, excess = 0, scale = 1e-100

        self.means(self.point(0), self.n, &self.upper[0])
        for t in range(self.n):
            m, spread = self.trials[t], self.upper[t] * self.spare[t]
            excess += ((self.y[t] - self.upper[t])**2 - spread) / (m * m)
            scale += spread * (m - 1) / (m * m)
        rho = min(LARGEST_START, max(0.0, excess / scale))
        return rho / (1 - rho)

    cdef Moments moments(self, Py_ssize_t t, double odds) noexcept nogil:
        """Those of the binomial, under the logit link."""
        cdef double mean = self.trials[t] * odds / (1 + odds)
        return Moments(mean, mean / (1 + odds))

    cdef MomentSlopes moment_slopes(self, Py_ssize_t t, double odds) noexcept nogil:
        cdef double q = 1 / (1 + odds), rise = self.trials[t] * odds * q * q
        return MomentSlopes(mean_w=rise, mean_ww=rise * (2 * q - 1), w=2 * q - 1,
                            ww=-2 * odds * q * q, a=0, wa=0, aa=0)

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
        cdef dg_law law

        self.kernels.link_cdf(self.link, &self.index[0], self.n, &self.lower[0], &self.upper[0],
                              &self.density[0])
        for t in range(self.n):
            law = dg_law(self.lower[t], self.dispersion.of_row(t), self.trials[t], self.upper[t])
            self.y[t] = self.kernels.draw_binomial(stream, dg_uniform(stream), &law)
            if not 0 <= self.y[t] <= self.trials[t]:
                self.y[t] = 0
                return False
        return True

    cdef double draw_row(self, Py_ssize_t t, double exp_index, double u,
                         dg_stream* stream) noexcept nogil:
        """Under the logit link."""
        cdef double q = 1 / (1 + exp_index)
        cdef dg_law law = dg_law(exp_index * q, self.dispersion.of_row(t), self.trials[t], q)
        return self.kernels.draw_binomial(stream, u, &law)
