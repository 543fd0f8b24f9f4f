"""Counts with mean mu = exp(index): Poisson, the two negative binomials, generalized Poisson."""
from .negbin_integrand import NegbinIntegrand
from .poisson_integrand import PoissonIntegrand

from libc.math cimport INFINITY, exp, log, sqrt
from libc.string cimport memcpy

from ..c cimport DG_EXP, DG_PAD, DG_TABLE, dg_dispersion, dg_rows, dg_stream, dg_totals
from ..kernels cimport fill_uniform, vector
from ..statistics.statistic cimport Conditional
from .count_family cimport Moments, MomentSlopes
from .family cimport EXTRA, INDEX, Y, log_factorial

# A moment estimate of the excess variance beyond this comes from a few wild counts.
cdef double LARGEST_START = 5
# Given y > 0, every family has reached its limit at this index, even with the largest alpha.
cdef double LOWEST_TRUNCATED = -120


cdef class Counts(CountFamily):
    """What the four share. Each names its kernels, and is the Poisson at alpha = 0."""

    cdef void prepare(self, Py_ssize_t n, Dispersion dispersion) except *:
        Conditional.__init__(self, n)
        self.disperse(0, dispersion)
        self.log_mean, self.lowest_index = True, -700
        self.mean = vector(n)

    cdef dg_law law_of(self, Py_ssize_t t, double mu) noexcept nogil:
        return dg_law(mu, self.dispersion.of_row(t), 0, 0)

    cdef double excess_variance(self, bint quadratic) noexcept nogil:
        """The variance less mu, over mu or mu^2; weighted so that no large mean decides it."""
        cdef Py_ssize_t t
        cdef double mu, weight, excess = 0, scale = 0

        for t in range(self.n):
            mu = exp(self.index[t])
            weight = 1 / ((1 + mu) * (1 + mu)) if quadratic else 1 / (1 + mu)
            excess += weight * ((self.y[t] - mu) * (self.y[t] - mu) - self.y[t])
            scale += weight * mu * (mu if quadratic else 1)
        return excess / scale if excess > 0 and scale > 0 else 0

    cdef void terms(self, row_pointer* at, Py_ssize_t count, dg_totals* totals) noexcept nogil:
        self.own_kernels.terms(self.dispersion_at(at), at[INDEX], at[Y], count, &self.rows, NULL,
                               totals)
        self.stiffen(at, count, &self.rows)

    cdef void truncated_index(self, row_pointer* at, Py_ssize_t count, double* out) noexcept nogil:
        """An index that the kernels can take, and that gives the same law given y > 0."""
        cdef Py_ssize_t t
        cdef row_pointer index = at[INDEX]
        cdef double lowest = LOWEST_TRUNCATED
        for t in range(count):
            out[t] = max(index[t], lowest)

    cdef void ends(self, row_pointer* at, Py_ssize_t count, double* lower,
                   double* upper) noexcept nogil:
        self.own_kernels.intervals(self.dispersion_at(at), False, at[INDEX], at[Y], count, lower,
                                   upper)

    cdef void means(self, row_pointer* at, Py_ssize_t count, double* out) noexcept nogil:
        self.kernels.map(DG_EXP, at[INDEX], count, out)

    cdef double constant(self) noexcept nogil:
        cdef Py_ssize_t t
        cdef double total = 0
        for t in range(self.n):
            total -= log_factorial(self.y[t])
        return total

    cdef double loglik(self, double kernel) noexcept nogil:
        # Subtracting log(y!) from the kernel would cancel most digits for large counts.
        cdef Py_ssize_t t
        cdef double total = 0
        cdef dg_law law
        for t in range(self.n):
            law = self.law_of(t, exp(max(self.lowest_index, self.index[t])))
            total += self.own_kernels.log_pmf(&law, self.y[t])
            if self.index[t] < self.lowest_index:
                total -= self.y[t] * (self.lowest_index - self.index[t])
        return total

    cdef void next_cdf(self, double k, bint follows, double[::1] below,
                       double[::1] through) noexcept nogil:
        """`cdf` by the recurrence of the negative binomial, which holds for the Poisson too."""
        cdef Py_ssize_t t
        cdef double mu, mass, alpha = self.dispersion.form.alpha

        if self.has_equation or k == 0 or not self.holds(k):
            CountFamily.cdf(self, k, False, below, through)
            return
        # Far out, P(k - 1) may have been lost to rounding although P(k) is not negligible.
        if not follows or k > DG_TABLE:
            cdf_by_runs(self, k, &below[0], &through[0])
            return
        self.kernels.map(DG_EXP, &self.index[0], self.n, &self.mean[0])
        for t in range(self.n):
            mu = min(self.mean[t], 1e100)
            mass = (through[t] - below[t]) * mu * (1 + alpha * (k - 1)) / (k * (1 + alpha * mu))
            below[t] = through[t]
            through[t] = min(1.0, through[t] + mass)

    cdef bint draw(self, dg_stream* stream) noexcept nogil:
        cdef Py_ssize_t t
        cdef dg_law law

        fill_uniform(stream, self.lower, self.n)
        self.own_kernels.invert(self.dispersion_at(self.inputs.at), &self.index[0], &self.lower[0],
                                self.n, &self.y[0])
        for t in range(self.n):
            if self.y[t] < 0:
                law = self.law_of(t, exp(self.index[t]))
                self.y[t] = self.own_kernels.draw(stream, self.lower[t], &law)
                if self.y[t] < 0:
                    self.y[t] = 0
                    return False
        return True

    cdef double draw_row(self, Py_ssize_t t, double exp_index, double u,
                         dg_stream* stream) noexcept nogil:
        cdef dg_law law = Counts.law_of(self, t, exp_index)
        return self.own_kernels.draw(stream, u, &law)


cdef void cdf_by_runs(Counts family, double k, double* below, double* through) noexcept nogil:
    """A row costs k terms. Rows in a run with one index, as a unit's often are, share them."""
    cdef Py_ssize_t t, run = 0
    cdef const double* index = &family.index[0]
    cdef double* distinct = &family.mean[0]

    distinct[0], family.asked[0] = index[0], k
    for t in range(1, family.n):
        run += index[t] != index[t - 1]
        distinct[run], family.asked[run] = index[t], k
    family.own_kernels.intervals(&family.dispersion.form, False, distinct, &family.asked[0],
                                 run + 1, below, through)
    for t in range(family.n - 1, 0, -1):
        below[t], through[t] = below[run], through[run]
        run -= index[t] != index[t - 1]


cdef class Poisson(Counts):
    """The variance is mu."""

    def __init__(self, Py_ssize_t n):
        self.prepare(n, None)
        self.own_kernels = self.kernels.poisson

    def integrand(self):
        return PoissonIntegrand(self)

    cdef bint third_derivatives(self, const dg_rows* rows, double[:, ::1] out) noexcept nogil:
        memcpy(&out[0, 0], rows.info, self.n * sizeof(double))
        return True

    cdef void cdf(self, double k, bint follows, double[::1] below,
                  double[::1] through) noexcept nogil:
        self.next_cdf(k, follows, below, through)


cdef class NegativeBinomial(Counts):
    """The variance is mu + alpha mu^2. One alpha for all rows has a table of its gamma terms."""

    def __init__(self, Py_ssize_t n, Dispersion dispersion not None):
        self.prepare(n, dispersion)
        self.own_kernels = self.kernels.negbin
        dispersion.form.table = &self.rising

    def integrand(self):
        return None if self.dispersion.form.logged else NegbinIntegrand(self)

    cdef void observe(self, bint estimating) noexcept nogil:
        cdef Py_ssize_t t
        cdef double largest = 0
        for t in range(self.n):
            largest = max(largest, self.y[t])
        self.largest = min(largest, <double>DG_TABLE)

    cdef double moment_estimate(self) noexcept nogil:
        return min(self.excess_variance(True), LARGEST_START)

    cdef void truncated_index(self, row_pointer* at, Py_ssize_t count, double* out) noexcept nogil:
        """At the logarithmic limit only alpha mu matters, so mu makes up for a capped alpha."""
        cdef Py_ssize_t t
        if not self.has_equation:
            Counts.truncated_index(self, at, count, out)
            return
        for t in range(count):
            out[t] = max(at[INDEX][t] + at[EXTRA][t], LOWEST_TRUNCATED)

    cdef bint assume(self, const double* own) noexcept nogil:
        if not self.dispersion.assume(own):
            return False
        self.kernels.rising_table(self.dispersion.form.alpha, <Py_ssize_t>self.largest,
                                  &self.rising)
        return True

    cdef void cdf(self, double k, bint follows, double[::1] below,
                  double[::1] through) noexcept nogil:
        self.next_cdf(k, follows, below, through)

    cdef Moments moments(self, Py_ssize_t t, double mu) noexcept nogil:
        return Moments(mu, mu * (1 + self.dispersion.of_row(t) * mu))

    cdef MomentSlopes moment_slopes(self, Py_ssize_t t, double mu) noexcept nogil:
        cdef double q = 1 / (1 + self.dispersion.of_row(t) * mu), a = mu * q
        return MomentSlopes(mean_w=mu, mean_ww=mu, w=2 - q, ww=q * (1 - q), a=a, wa=a * q,
                            aa=-a * a)


cdef class NegativeBinomial1(Counts):
    """The variance is mu (1 + alpha)."""

    def __init__(self, Py_ssize_t n, Dispersion dispersion not None):
        self.prepare(n, dispersion)
        self.own_kernels = self.kernels.negbin1
        self.mimics_effects = True
        self.lowest_index = -138    # as in its kernel, which takes powers of alpha / mu

    cdef double moment_estimate(self) noexcept nogil:
        return min(self.excess_variance(False), LARGEST_START)

    cdef Moments moments(self, Py_ssize_t t, double mu) noexcept nogil:
        return Moments(mu, mu * (1 + self.dispersion.of_row(t)))

    cdef MomentSlopes moment_slopes(self, Py_ssize_t t, double mu) noexcept nogil:
        cdef double q = 1 / (1 + self.dispersion.of_row(t))
        return MomentSlopes(mean_w=mu, mean_ww=mu, w=1, ww=0, a=q, wa=0, aa=-q * q)


cdef class GeneralizedPoisson(Counts):
    """The variance is mu (1 + alpha)^2, and alpha may be negative."""

    def __init__(self, Py_ssize_t n, Dispersion dispersion not None):
        self.prepare(n, dispersion)
        self.own_kernels = self.kernels.genpoisson
        self.mimics_effects = True

    cdef double moment_estimate(self) noexcept nogil:
        return sqrt(1 + min(self.excess_variance(False), LARGEST_START)) - 1

    cdef Moments moments(self, Py_ssize_t t, double mu) noexcept nogil:
        cdef double spread = 1 + self.dispersion.of_row(t)
        return Moments(mu, mu * spread * spread)

    cdef MomentSlopes moment_slopes(self, Py_ssize_t t, double mu) noexcept nogil:
        cdef double q = 1 / (1 + self.dispersion.of_row(t))
        return MomentSlopes(mean_w=mu, mean_ww=mu, w=1, ww=0, a=2 * q, wa=0, aa=-2 * q * q)

    cdef double draw_row(self, Py_ssize_t t, double exp_index, double u,
                         dg_stream* stream) noexcept nogil:
        """Only the vector kernel renormalises, so it is asked first, with a vector of one row."""
        cdef double lanes[3][DG_PAD]
        cdef Py_ssize_t i
        cdef dg_dispersion single = dg_dispersion(self.dispersion.of_row(t), 0, NULL, False, NULL)

        if 0 < exp_index < INFINITY:
            for i in range(DG_PAD):
                lanes[0][i], lanes[1][i] = 0, u
            lanes[0][0] = log(exp_index)
            self.own_kernels.invert(&single, lanes[0], lanes[1], 1, lanes[2])
            if lanes[2][0] >= 0:
                return lanes[2][0]
        return Counts.draw_row(self, t, exp_index, u, stream)
