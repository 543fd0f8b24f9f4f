"""What every family provides, and what follows from that.

A row's log-likelihood depends on a few *channels*: the index, and perhaps a dispersion, two
cutpoints, or further indexes that are linear in a *side* design. A family is three functions of
arrays of inputs: `terms`, `ends` and `means`. A wrapper can therefore apply them to rows of its
own making. The family's parameters come last in theta, and `own` points at the first of them.
"""
import numpy as np

from libc.math cimport INFINITY, floor
from libc.string cimport memcpy

from ..c cimport dg_info, dg_score
from ..kernels cimport log_poisson, matrix, pad, require, vector

cdef enum:
    TABLED = 256

cdef double LOG_FACTORIALS[TABLED]
LOG_FACTORIALS[:] = [-1 - log_poisson(k, 1) for k in range(TABLED)]


cdef double log_factorial(double k) noexcept nogil:
    return LOG_FACTORIALS[<Py_ssize_t>k] if 0 <= k < TABLED else -1 - log_poisson(k, 1)


cdef class Family(Conditional):
    """The distribution of each row given its index, with the buffers of one thread."""

    cdef void connect(self, Py_ssize_t extras, widths, side=None) except *:
        """Declare the inputs past y and the index, and the width of each channel past the index.

        A width of None is that of the side design, which has one padded row for each covariate.
        """
        require(side is None or side.shape[1] >= pad(self.n), "a padded side design")
        self.side = matrix(0, self.n) if side is None else side
        self.inputs, self.at = RowList(EXTRA + extras), RowList(EXTRA + extras)
        self.inputs.at[Y], self.inputs.at[INDEX] = &self.y[0], &self.index[0]
        self.channels = self.linked = 1 + len(widths)
        self.first_sided = self.channels - widths.count(None)
        sizes = [self.side.shape[0] if width is None else width for width in widths]
        self.firsts = np.cumsum([0, 0, *sizes], dtype=np.intp)
        self.size = self.n_cross = sum(sizes)
        widest = max(1, self.side.shape[0], self.size)
        self.left, self.right = RowList(widest), RowList(widest)
        self.where, self.which = np.zeros((2, self.size + 3 * self.side.shape[0] + 2), np.intp)
        self.what = np.zeros(self.where.shape[0])
        self.asked = vector(self.n)
        self.n_starts, self.sharpness = 1, 1

    cdef void wrap(self, Family base) except *:
        """Share the rows of another family."""
        self.base, self.kernels, self.n = base, base.kernels, base.n
        self.y, self.index, self.lower, self.upper = base.y, base.index, base.lower, base.upper
        self.categories, self.log_mean = base.categories, base.log_mean
        self.mimics_effects = base.mimics_effects

    def integrand(self):
        """A quicker `Integrand` for a random intercept than the general one, if it knows one."""
        return None

    cdef void reserve(self, Py_ssize_t block, bint values) except *:
        """Make room for the terms of this many rows at a time."""
        self.block = block
        self.value, self.ones = vector(block), vector(block) + 1
        self.scores = matrix(self.channels, block)
        self.infos = matrix(self.channels * (self.channels + 1) // 2, block)
        self.score, self.info = self.scores[0], self.infos[0]
        self.cross = matrix(self.n_cross, block)
        self.rows = dg_rows(NULL, &self.score[0], &self.info[0], self.scores.shape[1])
        if values:
            self.rows.value = &self.value[0]

    cdef void place(self, Py_ssize_t origin, Objective f) noexcept:
        """Take these places in theta, and set their bounds."""
        self.origin = origin
        if self.base is not None:
            self.base.place(origin, f)

    cdef bint holds(self, double y) noexcept nogil:
        """Whether y is a possible response."""
        return 0 <= y < (self.categories if self.categories else INFINITY) and y == floor(y)

    cdef void begin(self) noexcept nogil:
        """Take from an observed series what stays fixed in its replicates."""

    cdef void observe(self, bint estimating) noexcept nogil:
        """Take note of a new response, and of whether the parameters will be fitted to it."""
        if self.base is not None:
            self.base.observe(estimating)
            self.lacking = self.base.lacking

    cdef void guess(self, Py_ssize_t attempt, double* own) noexcept nogil:
        """Starting values, given the index."""

    cdef void restart(self, double* own, bint wild) noexcept nogil:
        """Move a start off any point that the solver could not leave. `wild` says it is a limit."""

    cdef bint is_stranded(self) noexcept nogil:
        """Whether the index is at a limit that the solver could not leave, so must start cold."""
        return self.base is not None and self.base.is_stranded()

    cdef bint assume(self, const double* own) noexcept nogil:
        """Use these parameters from now on. False if they are impossible."""
        return True

    cdef void settle(self, double* own) noexcept nogil:
        """Complete an estimate with the parameters that the fit left out."""

    cdef double tightest(self, const double* own, double* normal) noexcept nogil:
        """Of the constraints normal'own >= 0, set the one with the least value, and return that."""
        return INFINITY if self.base is None else self.base.tightest(own, normal)

    cdef void terms(self, row_pointer* at, Py_ssize_t count, dg_totals* totals) noexcept nogil:
        """Fill `rows` for these inputs, and add their log-likelihood to the totals."""

    cdef bint third_derivatives(self, const dg_rows* rows, double[:, ::1] out) noexcept nogil:
        """From the terms of all rows, the slope of each channel's information with the index.

        This also completes that information in `rows`. False if the family has no formula.
        """
        return False

    cdef void ends(self, row_pointer* at, Py_ssize_t count, double* lower,
                   double* upper) noexcept nogil:
        """F(y - 1) and F(y) for these inputs."""

    cdef void means(self, row_pointer* at, Py_ssize_t count, double* out) noexcept nogil:
        """The mean of a count for these inputs."""

    cdef double constant(self) noexcept nogil:
        """The part of the log-likelihood that `terms` leaves out."""
        return 0 if self.base is None else self.base.constant()

    cdef Py_ssize_t row_entries(self, Py_ssize_t t) noexcept nogil:
        """List in `which`, `where` and `what`: a channel, a parameter, and its derivative in it."""
        cdef Py_ssize_t c, k
        for c in range(1, self.channels):
            for k in range(self.firsts[c], self.firsts[c + 1]):
                self.which[k], self.where[k] = c, k
                self.what[k] = self.side[k - self.firsts[c], t] if c >= self.first_sided else 1
        return self.size

    cdef row_pointer* point(self, Py_ssize_t first) noexcept nogil:
        """The inputs from this row on."""
        cdef Py_ssize_t i
        for i in range(self.inputs.size):
            self.at.at[i] = self.inputs.at[i] + first
        return self.at.at

    cdef row_pointer* point_at(self, const double[::1] k) noexcept nogil:
        """The inputs, with k in the place of y."""
        self.point(0)[Y] = &k[0]
        return self.at.at

    cdef void side_index(self, const double* own, Py_ssize_t first, Py_ssize_t count,
                         double* out) noexcept nogil:
        self.channel_rows(self.first_sided, first, self.left)
        self.kernels.combine(self.left.at, own, self.side.shape[0], NULL, count, out)

    cdef void add_terms(self, Py_ssize_t first, Py_ssize_t count, RowList jacobian,
                        Objective f) noexcept nogil:
        """Fill score, info and cross for a block, and add the family's own terms to f."""
        self.terms(self.point(first), count, &f.totals)
        self.add_channels(first, count, f)

    cdef Py_ssize_t channel_rows(self, Py_ssize_t c, Py_ssize_t first, RowList out) noexcept nogil:
        """Point at the gradient of a channel, and return its width."""
        cdef Py_ssize_t i
        out.at[0] = &self.ones[0]
        if c < self.first_sided:
            return 1
        for i in range(self.side.shape[0]):
            out.at[i] = &self.side[i, first]
        return self.side.shape[0]

    cdef void add_channels(self, Py_ssize_t first, Py_ssize_t count, Objective f) noexcept nogil:
        cdef Py_ssize_t c, d, i, t, at, width, other
        cdef row_pointer row
        cdef double* cross

        for c in range(1, self.channels):
            at, width = self.origin + self.firsts[c], self.channel_rows(c, first, self.left)
            row = dg_score(&self.rows, c)
            self.kernels.products(&row, 1, self.left.at, width, NULL, count, &f.gradient[at], 0)
            if f.brief:
                continue
            self.kernels.products(self.left.at, width, self.left.at, width,
                                  dg_info(&self.rows, c, c), count, &f.information[at, at],
                                  f.size + 1)
            if c >= self.linked:
                continue
            for d in range(1, c):
                other = self.channel_rows(d, first, self.right)
                self.kernels.products(self.left.at, width, self.right.at, other,
                                      dg_info(&self.rows, c, d), count,
                                      &f.information[at, self.origin + self.firsts[d]], f.size + 1)
            row = dg_info(&self.rows, c, 0)
            for i in range(width if self.firsts[c] < self.n_cross else 0):
                cross = &self.cross[self.firsts[c] + i, 0]
                for t in range(count):
                    cross[t] = row[t] * self.left.at[i][t]
                for t in range(count, pad(count)):
                    cross[t] = 0

    cdef Py_ssize_t add_row(self, Py_ssize_t t, const double* score, const double* info,
                            Py_ssize_t step, double* cross, Py_ssize_t stride,
                            Objective f) noexcept nogil:
        """As add_channels for one row, whose terms lie `step` apart. Returns its entries."""
        cdef Py_ssize_t a, b, c, d, count = self.row_entries(t)
        cdef double* row

        for a in range(self.size):
            cross[a * stride] = 0
        for a in range(count):
            c, row = self.which[a], &f.information[self.origin + self.where[a], self.origin]
            f.gradient[self.origin + self.where[a]] += self.what[a] * score[c * step]
            cross[self.where[a] * stride] += self.what[a] * info[c * (c + 1) // 2 * step]
            for b in range(count):
                if self.where[b] <= self.where[a]:
                    d = max(c, self.which[b])
                    d = d * (d + 1) // 2 + min(c, self.which[b])
                    row[self.where[b]] += self.what[a] * self.what[b] * info[d * step]
        return count

    cdef double loglik(self, double kernel) noexcept nogil:
        """The full log-likelihood, given the part that the fit maximises."""
        return kernel + self.constant()

    cdef void cdf_at(self, const double[::1] k, double[::1] below,
                     double[::1] through) noexcept nogil:
        """Set F_t(k[t] - 1) and F_t(k[t])."""
        self.ends(self.point_at(k), self.n, &below[0], &through[0])

    cdef void cdf(self, double k, bint follows, double[::1] below,
                  double[::1] through) noexcept nogil:
        cdef Py_ssize_t t
        cdef double value = k if self.holds(k) else 0
        for t in range(self.n):
            self.asked[t] = value
        self.cdf_at(self.asked, below, through)

    cdef void mean_of_rows(self, double[::1] out) noexcept nogil:
        self.means(self.point(0), self.n, &out[0])

    cdef bint residuals(self, double[:, ::1] out) noexcept nogil:
        cdef Py_ssize_t c, count, first = 0
        cdef dg_totals totals = dg_totals(0, 0)

        while first < self.n:
            count = min(self.block, self.n - first)
            self.terms(self.point(first), count, &totals)
            for c in range(min(self.channels, out.shape[0])):
                memcpy(&out[c, first], &self.scores[c, 0], count * sizeof(double))
            first += count
        return True

    cdef void perturb(self, dg_stream* stream) noexcept nogil:
        """Add to the index whatever is random in it."""

    cdef bint draw(self, dg_stream* stream) noexcept nogil:
        """Draw every y_t given the index. Uses `lower` and `upper` as scratch space."""
        return False

    cdef double draw_row(self, Py_ssize_t t, double exp_index, double u,
                         dg_stream* stream) noexcept nogil:
        """One count for a recursion, from the uniform u and perhaps the stream; -1 if too large."""
        return -1
