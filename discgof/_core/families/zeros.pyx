"""Any count family with extra zeros, without zeros, or behind a hurdle."""
from libc.math cimport exp, expm1, log

from ..c cimport DG_EXP, dg_info, dg_law, dg_rows, dg_stream, dg_totals, dg_uniform, row_pointer
from ..kernels cimport RowList, matrix, require, vector
from ..newton cimport Objective
from .count_family cimport CountFamily
from .counts cimport Counts
from .family cimport EXTRA, Y, Family

# The longest search for a positive count, in terms.
cdef double FARTHEST = 1e7
# Above this chance of a positive count, drawing until there is one is quicker than a search.
cdef double LIKELY = 0.25
# Below this index a truncated family is within 1e-5 of its limit at mu = 0.
cdef double VANISHING = -12
# The two starts of an inflated fit: the share of the zeros that are structural.
cdef double MOST = 0.7, FEW = 0.15
# The logit of a structural zero from which a replicate starts, if the sample has none: about 5%.
cdef double SLIGHT = -3


cdef class Zeros(Family):
    """A count family and, if there is a side design, an equation for a logit.

    The design's first row is 1. The logit is the last input and the last channel.
    """

    cdef double[::1] logit, odds

    cdef void enclose(self, CountFamily base, side) except *:
        widths = [base.size] if base.size else []
        self.wrap(base)
        if side is None:
            self.connect(base.inputs.size - EXTRA, widths)
        else:
            require(len(side) > 0, "a side design with a constant")
            self.connect(base.inputs.size - EXTRA + 1, [*widths, None], side)
            self.logit, self.odds = matrix(2, self.n)
            self.n_cross = base.size
            self.inputs.at[base.inputs.size] = &self.logit[0]
        for i in range(EXTRA, base.inputs.size):
            self.inputs.at[i] = base.inputs.at[i]

    cdef inline row_pointer logit_at(self, row_pointer* at) noexcept nogil:
        return at[self.base.inputs.size] if self.size > self.base.size else NULL

    cdef void reserve(self, Py_ssize_t block, bint values) except *:
        Family.reserve(self, block, values)
        self.base.reserve(block, True)

    cdef Py_ssize_t channel_rows(self, Py_ssize_t c, Py_ssize_t first, RowList out) noexcept nogil:
        if c < self.base.channels:
            return self.base.channel_rows(c, first, out)
        return Family.channel_rows(self, c, first, out)

    cdef Py_ssize_t row_entries(self, Py_ssize_t t) noexcept nogil:
        cdef Py_ssize_t k
        Family.row_entries(self, t)
        for k in range(self.base.row_entries(t)):
            self.what[k] = self.base.what[k]
        return self.size

    cdef double share_of_zeros(self) noexcept nogil:
        cdef Py_ssize_t t
        cdef double zeros = 0.5
        for t in range(self.n):
            zeros += self.y[t] == 0
        return zeros / (self.n + 1)

    cdef void guess(self, Py_ssize_t attempt, double* own) noexcept nogil:
        self.base.guess(0, own)

    cdef void restart(self, double* own, bint wild) noexcept nogil:
        self.base.restart(own, wild)

    cdef bint assume(self, const double* own) noexcept nogil:
        if self.size > self.base.size:
            self.side_index(own + self.base.size, 0, self.n, &self.logit[0])
        return self.base.assume(own)

    cdef inline bint happens(self, Py_ssize_t t, dg_stream* stream) noexcept nogil:
        """Draw the event whose logit the equation gives, after `find_odds`."""
        return dg_uniform(stream) * (1 + self.odds[t]) < self.odds[t]

    cdef inline void find_odds(self) noexcept nogil:
        if self.size > self.base.size:
            self.kernels.map(DG_EXP, &self.logit[0], self.n, &self.odds[0])


cdef inline void carry_over(dg_totals* inner, dg_totals* totals) noexcept nogil:
    """The family's rounding error counts, and a row that it calls impossible stays so."""
    totals.size += min(inner.size, 1e12)
    if not inner.loglik > -1e199:
        totals.loglik = inner.loglik


cdef class Inflated(Zeros):
    """The logit is that of a structural zero: one that the family did not give."""

    def __init__(self, CountFamily base not None, side not None):
        self.enclose(base, side)
        self.n_starts = 2

    cdef void guess(self, Py_ssize_t attempt, double* own) noexcept nogil:
        cdef double share = self.share_of_zeros() * (FEW if attempt else MOST)
        self.base.guess(0, own)
        own[self.base.size] = log(share / (1 - share))

    cdef void restart(self, double* own, bint wild) noexcept nogil:
        """Without inflation the likelihood is flat, even for a replicate that has extra zeros."""
        cdef Py_ssize_t i
        self.base.restart(own, wild)
        if wild:
            for i in range(self.base.size, self.size):
                own[i] = SLIGHT if i == self.base.size else 0

    cdef void terms(self, row_pointer* at, Py_ssize_t count, dg_totals* totals) noexcept nogil:
        cdef dg_totals inner = dg_totals(0, 0)
        self.base.terms(at, count, &inner)
        self.kernels.inflated_terms(<int>self.base.channels, at[Y], self.logit_at(at),
                                    &self.base.rows, count, &self.rows, totals)
        carry_over(&inner, totals)

    cdef void add_terms(self, Py_ssize_t first, Py_ssize_t count, RowList jacobian,
                        Objective f) noexcept nogil:
        """The information between the logit and the index is symmetric if they share a design."""
        cdef Py_ssize_t i, j, width, c = self.base.channels, stride = f.size + 1
        cdef double* cross = &f.information[self.origin + self.base.size, 0]
        cdef bint shared

        Zeros.add_terms(self, first, count, jacobian, f)
        if f.brief or self.n_cross == self.size:
            return
        width = self.channel_rows(c, first, self.left)
        shared = width == jacobian.size and self.left.at[0] == jacobian.at[0]
        self.kernels.products(self.left.at, width, self.left.at if shared else jacobian.at,
                              jacobian.size, dg_info(&self.rows, c, 0), count, cross, stride)
        for i in range(width if shared else 0):
            for j in range(i):
                cross[j * stride + i] = cross[i * stride + j]

    cdef void ends(self, row_pointer* at, Py_ssize_t count, double* lower,
                   double* upper) noexcept nogil:
        self.base.ends(at, count, lower, upper)
        self.kernels.zero_intervals(1, at[Y], self.logit_at(at), count, lower, upper)

    cdef void means(self, row_pointer* at, Py_ssize_t count, double* out) noexcept nogil:
        cdef Py_ssize_t t
        self.base.means(at, count, out)
        for t in range(count):
            out[t] /= 1 + exp(self.logit_at(at)[t])

    cdef bint draw(self, dg_stream* stream) noexcept nogil:
        cdef Py_ssize_t t

        if not self.base.draw(stream):
            return False
        self.find_odds()
        for t in range(self.n):
            if self.happens(t, stream):
                self.y[t] = 0
        return True

    cdef double draw_row(self, Py_ssize_t t, double exp_index, double u,
                         dg_stream* stream) noexcept nogil:
        self.odds[t] = exp(min(self.logit[t], 700.0))
        return 0 if self.happens(t, stream) else self.base.draw_row(t, exp_index, u, stream)


cdef class Truncated(Zeros):
    """The family given y > 0."""

    cdef Counts counts
    cdef double[::1] indexes
    cdef double[:, ::1] kept
    cdef dg_rows at_zero

    def __init__(self, Counts base not None):
        self.enclose(base, None)

    cdef void enclose(self, CountFamily base, side) except *:
        Zeros.enclose(self, base, side)
        self.counts, self.mimics_effects = base, base.size > 0

    cdef void reserve(self, Py_ssize_t block, bint values) except *:
        Zeros.reserve(self, block, values)
        self.indexes = vector(max(block, self.n))
        self.kept = matrix(6, block)    # a value, two scores and their information
        self.at_zero = dg_rows(&self.kept[0, 0], &self.kept[1, 0], &self.kept[3, 0],
                               self.kept.shape[1])

    cdef row_pointer index_at(self, row_pointer* at, Py_ssize_t count) noexcept nogil:
        self.counts.truncated_index(at, count, &self.indexes[0])
        return &self.indexes[0]

    cdef bint is_stranded(self) noexcept nogil:
        """With a dispersion, mu = 0 is a law of its own: the logarithmic, or Borel's."""
        cdef Py_ssize_t t
        for t in range(self.n if self.base.size else 0):
            if self.index[t] < VANISHING:
                return True
        return False

    cdef void terms(self, row_pointer* at, Py_ssize_t count, dg_totals* totals) noexcept nogil:
        cdef dg_totals inner = dg_totals(0, 0)
        cdef Py_ssize_t t
        cdef row_pointer y = at[Y], index = self.index_at(at, count)

        # A zero says nothing of the mean, which is therefore free to overflow in its row.
        for t in range(count):
            self.indexes[t] = index[t] if y[t] > 0 else 0
        self.counts.own_kernels.terms(self.counts.dispersion_at(at), index, y, count,
                                      &self.base.rows, &self.at_zero, &inner)
        self.kernels.truncated_terms(<int>self.base.channels, at[Y], self.logit_at(at),
                                     &self.base.rows, &self.at_zero, count, &self.rows, totals)
        self.counts.stiffen(at, count, &self.rows)
        carry_over(&inner, totals)

    cdef void ends(self, row_pointer* at, Py_ssize_t count, double* lower,
                   double* upper) noexcept nogil:
        self.counts.own_kernels.intervals(self.counts.dispersion_at(at), True,
                                          self.index_at(at, count), at[Y], count, lower, upper)

    cdef inline double chance_of_positive(self, const dg_law* law) noexcept nogil:
        return -expm1(self.counts.own_kernels.log_pmf(law, 0))

    cdef void means(self, row_pointer* at, Py_ssize_t count, double* out) noexcept nogil:
        cdef Py_ssize_t t
        cdef row_pointer each = self.counts.dispersion_at(at).each
        cdef dg_law law = dg_law(0, self.counts.dispersion.form.alpha, 0, 0)

        self.kernels.map(DG_EXP, self.index_at(at, count), count, out)
        for t in range(count):
            law.mu = out[t]
            if each != NULL:
                law.alpha = each[t]
            out[t] = law.mu / self.chance_of_positive(&law)

    cdef double draw_positive(self, Py_ssize_t t, dg_stream* stream) noexcept nogil:
        """By rejection where zeros are rare, and otherwise by searching the cdf."""
        cdef dg_law law = self.counts.law_of(t, self.counts.mean[t])
        cdef double k = 0, rest, term = 1, positive

        if self.counts.own_kernels.log_pmf(&law, 0) < log(1 - LIKELY):
            while k == 0:
                k = self.base.draw_row(t, law.mu, dg_uniform(stream), stream)
            return k
        positive = self.chance_of_positive(&law)
        rest = dg_uniform(stream) * positive
        while rest > 0 and k < FARTHEST:
            term = exp(self.counts.own_kernels.log_pmf(&law, k + 1))
            if not term > 1e-18 * positive:
                return max(k, 1.0)
            k, rest = k + 1, rest - term
        return -1 if rest > 0 else max(k, 1.0)

    cdef bint is_positive(self, Py_ssize_t t, dg_stream* stream) noexcept nogil:
        return True

    cdef bint draw(self, dg_stream* stream) noexcept nogil:
        cdef Py_ssize_t t

        if not self.base.draw(stream):
            return False
        self.find_odds()
        self.kernels.map(DG_EXP, self.index_at(self.inputs.at, self.n), self.n,
                         &self.counts.mean[0])
        for t in range(self.n):
            if not self.is_positive(t, stream):
                self.y[t] = 0
            elif self.y[t] == 0:
                self.y[t] = self.draw_positive(t, stream)
                if self.y[t] < 0:
                    self.y[t] = 0
                    return False
        return True


cdef class Hurdle(Truncated):
    """The logit is that of y > 0, and positive counts come from the truncated family."""

    def __init__(self, Counts base not None, side not None):
        self.enclose(base, side)
        self.linked = base.channels

    cdef void guess(self, Py_ssize_t attempt, double* own) noexcept nogil:
        cdef double share = self.share_of_zeros()
        self.base.guess(0, own)
        own[self.base.size] = log((1 - share) / share)

    cdef void ends(self, row_pointer* at, Py_ssize_t count, double* lower,
                   double* upper) noexcept nogil:
        Truncated.ends(self, at, count, lower, upper)
        self.kernels.zero_intervals(-1, at[Y], self.logit_at(at), count, lower, upper)

    cdef void means(self, row_pointer* at, Py_ssize_t count, double* out) noexcept nogil:
        cdef Py_ssize_t t
        Truncated.means(self, at, count, out)
        for t in range(count):
            out[t] /= 1 + exp(-self.logit_at(at)[t])

    cdef bint is_positive(self, Py_ssize_t t, dg_stream* stream) noexcept nogil:
        return self.happens(t, stream)
