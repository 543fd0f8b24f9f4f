"""Families: the distribution of y_t given its index, with derivatives and draws.

A family's own parameters come last in theta. `own` points at the first of them.
"""
import numpy as np

from libc.math cimport INFINITY, exp, fabs, floor

from ..c cimport DG_EXP, DG_TABLE
from ..kernels cimport count_log_pmf, draw_count, fill_uniform, matrix, require, vector

# Up to here a vector pass for each cutpoint is faster than one scalar pass for all.
cdef Py_ssize_t FEW_CATEGORIES = 12


cdef class Family(Conditional):
    cdef void reserve(self, Py_ssize_t block) except *:
        """Make room for the derivatives of this many rows at a time."""
        self.block = block
        self.score, self.info = vector(block), vector(block)
        self.cross = matrix(self.n_cross, block)

    cdef void constrain(self, Objective f) noexcept:
        """Set the bounds of the family's parameters."""

    cdef bint holds(self, double y) noexcept nogil:
        """Whether y is a possible response."""
        return 0 <= y < INFINITY and y == floor(y)

    cdef void observe(self, bint estimating) noexcept nogil:
        """Take note of a new response, and of whether the parameters will be fitted to it."""

    cdef void guess(self, double* own) noexcept nogil:
        """Starting values, given the index."""

    cdef bint assume(self, const double* own) noexcept nogil:
        """Use these parameters from now on. False if they are impossible."""
        return False

    cdef void settle(self, double* own) noexcept nogil:
        """Complete an estimate with the parameters that the fit left out."""

    cdef void add_terms(self, Py_ssize_t first, Py_ssize_t count, RowList jacobian,
                        Objective f) noexcept nogil:
        """Fill score, info and cross for a block, and add the family's own terms to f."""

    cdef void add_row_score(self, Py_ssize_t first, Py_ssize_t t, double* own) noexcept nogil:
        """Add the score of row t of the block in the family's parameters."""

    cdef double loglik(self, double kernel) noexcept nogil:
        """The full log-likelihood, given the part that the fit maximises."""
        return kernel

    cdef void cdf_at(self, const double[::1] k, double[::1] below,
                     double[::1] through) noexcept nogil:
        """Set F_t(k[t] - 1) and F_t(k[t]). `below` may be k itself."""

    cdef void cdf(self, double k, bint follows, double[::1] below,
                  double[::1] through) noexcept nogil:
        cdef Py_ssize_t t
        for t in range(self.n):
            below[t] = k if self.holds(k) else 0
        self.cdf_at(below, below, through)

    cdef bint draw(self, dg_stream* stream) noexcept nogil:
        """Draw every y_t given the index. Uses `lower` as scratch space."""
        return False


cdef class Ordered(Family):
    """P(Y <= k) = F(cutpoint_k - index), for Y coded 0 .. K - 1.

    When estimating, a category that does not occur gets probability zero: the cutpoints on its
    two sides merge. The merged cutpoint keeps the place of the category below it, and the
    spare place has no information, so the solver leaves it alone.
    """

    def __init__(self, Py_ssize_t n, int link, Py_ssize_t categories):
        require(0 <= link < 4 and 2 <= categories < 2**30, "a known link and two categories")
        Conditional.__init__(self, n)
        self.link = link
        self.categories = categories
        self.size = categories - 1
        self.n_cross = self.size if categories <= FEW_CATEGORIES else 0
        self.above, self.below, self.tally = matrix(3, categories)
        self.previous, self.following = np.zeros((2, categories), np.intp)

    cdef void reserve(self, Py_ssize_t block) except *:
        Family.reserve(self, block)
        self.end_rows = matrix(5, block)
        self.ends = dg_ends(&self.end_rows[0, 0], &self.end_rows[1, 0], &self.end_rows[2, 0],
                            &self.end_rows[3, 0], &self.end_rows[4, 0])

    cdef bint holds(self, double y) noexcept nogil:
        return Family.holds(self, y) and y < self.categories

    cdef void observe(self, bint estimating) noexcept nogil:
        cdef Py_ssize_t k, t, last = -1

        self.estimating = estimating
        self.lacking = False
        for k in range(self.categories):
            self.tally[k] = not estimating
            self.previous[k] = self.following[k] = -1
        if estimating:
            for t in range(self.n):
                self.tally[<Py_ssize_t>self.y[t]] += 1
        for k in range(self.categories):
            if self.tally[k] > 0:
                self.previous[k] = last
                if last >= 0:
                    self.following[last] = k
                last = k
            else:
                self.lacking = True

    cdef void guess(self, double* own) noexcept nogil:
        cdef Py_ssize_t k, t
        cdef double seen = 0, centre = 0

        for t in range(self.n):
            centre += self.index[t] / self.n
        for k in range(self.size):
            seen += self.tally[k]
            self.above[k] = seen / self.n if 0 < seen < self.n else 0.5
        self.kernels.link_quantile(self.link, &self.above[0], self.size, &self.above[0])
        for k in range(self.size):
            own[k] = self.above[k] + centre

    cdef bint assume(self, const double* own) noexcept nogil:
        cdef Py_ssize_t k
        cdef double cut = -INFINITY

        for k in range(self.categories):
            self.below[k] = cut
            if self.tally[k] > 0:
                cut = own[k] if self.following[k] >= 0 else INFINITY
                if not (cut > self.below[k] or (cut == self.below[k] and not self.estimating)):
                    return False
            self.above[k] = cut
        return True

    cdef void settle(self, double* own) noexcept nogil:
        cdef Py_ssize_t k
        if self.assume(own):
            for k in range(self.size):
                own[k] = self.above[k]

    cdef void add_terms(self, Py_ssize_t first, Py_ssize_t count, RowList jacobian,
                        Objective f) noexcept nogil:
        cdef Py_ssize_t k, base = f.size - self.size
        cdef double sums[3]

        self.kernels.ordered_terms(self.link, &self.above[0], &self.below[0], &self.index[first],
                                   &self.y[first], count, &self.score[0], &self.info[0],
                                   &self.ends, &f.totals)
        if self.n_cross == 0:
            self.scatter_terms(first, count, jacobian, f)
        for k in range(self.n_cross):
            self.kernels.cutpoint_terms(&self.y[first], count, k if self.following[k] >= 0 else -1,
                                        self.following[k], &self.ends, &self.cross[k, 0], sums)
            f.gradient[base + k] += sums[0]
            f.information[base + k, base + k] += sums[1]
            if self.previous[k] >= 0:
                f.information[base + k, base + self.previous[k]] += sums[2]

    cdef void scatter_terms(self, Py_ssize_t first, Py_ssize_t count, RowList jacobian,
                            Objective f) noexcept nogil:
        """The cutpoints' terms row by row, in a time that does not depend on their number."""
        cdef Py_ssize_t t, i, k, cut, end, base = f.size - self.size
        cdef double info, both

        for t in range(count):
            k = <Py_ssize_t>self.y[first + t]
            both = self.end_rows[4, t]
            for end in range(2):        # the upper end, then the lower
                cut = self.previous[k] if end else k
                if cut < 0 or self.following[cut] < 0:
                    continue
                info = self.end_rows[2 + end, t]
                f.gradient[base + cut] += self.end_rows[end, t]
                f.information[base + cut, base + cut] += info
                for i in range(base):
                    f.information[base + cut, i] -= (info + both) * jacobian.at[i][t]
                if end and self.following[k] >= 0:
                    f.information[base + k, base + cut] += both

    cdef void add_row_score(self, Py_ssize_t first, Py_ssize_t t, double* own) noexcept nogil:
        cdef Py_ssize_t k = <Py_ssize_t>self.y[first + t]
        if self.following[k] >= 0:
            own[k] += self.end_rows[0, t]
        if self.previous[k] >= 0:
            own[self.previous[k]] += self.end_rows[1, t]

    cdef void cdf_at(self, const double[::1] k, double[::1] below,
                     double[::1] through) noexcept nogil:
        self.kernels.ordered_intervals(self.link, &self.above[0], &self.below[0], &self.index[0],
                                       &k[0], self.n, &below[0], &through[0])

    cdef void draw_errors(self, dg_stream* stream) noexcept nogil:
        """Put the latent errors in `lower`."""
        fill_uniform(stream, self.lower, self.n)
        self.kernels.link_quantile(self.link, &self.lower[0], self.n, &self.lower[0])

    cdef Py_ssize_t classify(self, double latent) noexcept nogil:
        """The number of cutpoints below a latent value, by a bisection without branches."""
        cdef Py_ssize_t k = 0, half, span = self.categories
        while span > 1:
            half = span >> 1
            k += half * (self.above[k + half - 1] < latent)
            span -= half
        return k

    cdef bint draw(self, dg_stream* stream) noexcept nogil:
        cdef Py_ssize_t t
        self.draw_errors(stream)
        for t in range(self.n):
            self.y[t] = Ordered.classify(self, self.index[t] + self.lower[t])
        return True


cdef class Counts(Family):
    """Counts with mean mu = exp(index) and variance mu + alpha mu^2. Poisson has no alpha."""

    def __init__(self, Py_ssize_t n, bint dispersed):
        Conditional.__init__(self, n)
        self.size = self.n_cross = dispersed
        self.log_mean = True
        self.mean = vector(n)

    cdef void reserve(self, Py_ssize_t block) except *:
        Family.reserve(self, block)
        self.alpha_score = vector(block)

    cdef void constrain(self, Objective f) noexcept:
        if self.size:
            f.low[f.size - 1] = 0

    cdef void observe(self, bint estimating) noexcept nogil:
        cdef Py_ssize_t t
        cdef double largest = 0
        if self.size:
            for t in range(self.n):
                largest = max(largest, self.y[t])
        self.largest = min(largest, <double>DG_TABLE)

    cdef void guess(self, double* own) noexcept nogil:
        """A moment estimate, weighted so that no single large mean decides it."""
        cdef Py_ssize_t t
        cdef double mu, weight, excess = 0, scale = 0

        if self.size:
            for t in range(self.n):
                mu = exp(self.index[t])
                weight = 1 / ((1 + mu) * (1 + mu))
                excess += weight * ((self.y[t] - mu) * (self.y[t] - mu) - self.y[t])
                scale += weight * mu * mu
            own[0] = min(excess / scale, 5.0) if excess > 0 and scale > 0 else 0

    cdef bint assume(self, const double* own) noexcept nogil:
        if self.size:
            self.alpha = own[0]
            self.kernels.rising_table(self.alpha, <Py_ssize_t>self.largest, &self.rising)
        return 0 <= self.alpha < 1e30

    cdef void add_terms(self, Py_ssize_t first, Py_ssize_t count, RowList jacobian,
                        Objective f) noexcept nogil:
        if self.size == 0:
            self.kernels.poisson_terms(&self.index[first], &self.y[first], count, &self.score[0],
                                       &self.info[0], &f.totals)
            return
        f.totals.alpha_score = f.totals.alpha_info = 0
        self.kernels.negbin_terms(self.alpha, &self.rising, &self.index[first], &self.y[first],
                                  count, &self.score[0], &self.info[0], &self.cross[0, 0],
                                  &self.alpha_score[0], &f.totals)
        f.gradient[f.size - 1] += f.totals.alpha_score
        f.information[f.size - 1, f.size - 1] += f.totals.alpha_info

    cdef void add_row_score(self, Py_ssize_t first, Py_ssize_t t, double* own) noexcept nogil:
        if self.size:
            own[0] += self.alpha_score[t]

    cdef double loglik(self, double kernel) noexcept nogil:
        # Subtracting log(y!) from the kernel would cancel most digits for large counts.
        cdef Py_ssize_t t
        cdef double total = 0
        for t in range(self.n):
            total += count_log_pmf(self.y[t], exp(max(-700.0, self.index[t])), self.alpha)
            if self.index[t] < -700:
                total -= self.y[t] * fabs(self.index[t] + 700)
        return total

    cdef void cdf_at(self, const double[::1] k, double[::1] below,
                     double[::1] through) noexcept nogil:
        self.kernels.count_intervals(self.alpha, &self.index[0], &k[0], self.n, &below[0],
                                     &through[0])

    cdef void cdf(self, double k, bint follows, double[::1] below,
                  double[::1] through) noexcept nogil:
        cdef Py_ssize_t t
        cdef double mu, mass

        # Far out, P(k - 1) may have been lost to rounding although P(k) is not negligible.
        if not follows or k > DG_TABLE:
            Family.cdf(self, k, False, below, through)
            return
        self.kernels.map(DG_EXP, &self.index[0], self.n, &self.mean[0])
        for t in range(self.n):
            mu = min(self.mean[t], 1e100)
            mass = ((through[t] - below[t]) * mu * (1 + self.alpha * (k - 1))
                    / (k * (1 + self.alpha * mu)))
            below[t] = through[t]
            through[t] = min(1.0, through[t] + mass)

    cdef bint draw(self, dg_stream* stream) noexcept nogil:
        cdef Py_ssize_t t

        fill_uniform(stream, self.lower, self.n)
        self.kernels.count_invert(self.alpha, &self.index[0], &self.lower[0], self.n, &self.y[0])
        for t in range(self.n):
            if self.y[t] < 0:
                self.y[t] = draw_count(stream, self.lower[t], exp(self.index[t]), self.alpha)
                if self.y[t] < 0:
                    self.y[t] = 0
                    return False
        return True
