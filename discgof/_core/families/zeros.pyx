"""Any count family with extra zeros, behind a hurdle, or without zeros."""
from libc.math cimport exp, expm1, log

from ..c cimport (DG_HURDLE, DG_INFLATED, DG_TRUNCATED, dg_law, dg_rows, dg_stream, dg_totals,
                  dg_uniform, row_pointer)
from ..kernels cimport log_pmf, matrix, require, vector
from .counts cimport Counts
from .family cimport EXTRA, INDEX, Y, Family

KINDS = {"inflated": DG_INFLATED, "hurdle": DG_HURDLE, "truncated": DG_TRUNCATED}
# The longest search for a positive count, in terms.
cdef double FARTHEST = 1e7


cdef class Zeros(Family):
    """The side design, whose first row is 1, gives the logit of a structural zero or of y > 0."""

    cdef Counts counts
    cdef int kind
    cdef double[::1] logit, nothing
    cdef double[:, ::1] kept
    cdef dg_rows at_zero

    def __init__(self, Counts base not None, str kind, side):
        require(kind in KINDS and (kind == "truncated") == (side is None or len(side) == 0),
                "a known kind of zeros, with the side design that it needs")
        self.wrap(base)
        self.counts, self.kind = base, KINDS[kind]
        self.connect(1, [1] * base.size + [None] * (self.kind != DG_TRUNCATED), side)
        self.logit = vector(self.n)
        self.inputs.at[EXTRA] = &self.logit[0]
        self.n_starts = 1 + (self.kind == DG_INFLATED)

    cdef void reserve(self, Py_ssize_t block, bint values) except *:
        Family.reserve(self, block, values)
        self.base.reserve(block, True)
        self.nothing = vector(block)
        self.kept = matrix(6, block)    # a value, two scores and their information
        self.at_zero = dg_rows(&self.kept[0, 0], &self.kept[1, 0], &self.kept[3, 0],
                               self.kept.shape[1])

    cdef void guess(self, Py_ssize_t attempt, double* own) noexcept nogil:
        cdef Py_ssize_t t
        cdef double zeros = 0.5, share

        self.base.guess(0, own)
        for t in range(self.n):
            zeros += self.y[t] == 0
        share = zeros / (self.n + 1)
        if self.kind == DG_HURDLE:
            own[self.base.size] = log((1 - share) / share)
        elif self.kind == DG_INFLATED:      # most of the zeros are structural, or few
            share *= 0.15 if attempt else 0.7
            own[self.base.size] = log(share / (1 - share))

    cdef void restart(self, double* own, bint wild) noexcept nogil:
        """Without inflation the likelihood is flat, even for a replicate that has extra zeros."""
        cdef Py_ssize_t i
        if wild and self.kind == DG_INFLATED:
            for i in range(self.base.size, self.size):
                own[i] = -3 if i == self.base.size else 0

    cdef bint assume(self, const double* own) noexcept nogil:
        if self.kind != DG_TRUNCATED:
            self.side_index(own + self.base.size, 0, self.n, &self.logit[0])
        self.law.alpha = own[0] if self.base.size else 0
        return self.base.assume(own)

    cdef void terms(self, row_pointer* at, Py_ssize_t count, dg_totals* totals) noexcept nogil:
        cdef dg_totals inner = dg_totals(0, 0)

        if self.kind != DG_INFLATED:
            self.kernels.count_terms(self.law.kind, self.law.alpha, &self.counts.rising, at[INDEX],
                                     &self.nothing[0], count, &self.at_zero, &inner)
        self.base.terms(at, count, &inner)
        self.kernels.zero_terms(self.kind, <int>self.base.channels, at[Y], at[EXTRA],
                                &self.base.rows, &self.at_zero, count, &self.rows, totals)
        totals.size += min(inner.size, 1e12)
        if not inner.loglik > -1e199:
            totals.loglik = inner.loglik

    cdef void ends(self, row_pointer* at, Py_ssize_t count, double* lower,
                   double* upper) noexcept nogil:
        self.kernels.count_intervals(self.law.kind, self.law.alpha, self.kind != DG_INFLATED,
                                     at[INDEX], at[Y], count, lower, upper)
        if self.kind != DG_TRUNCATED:
            self.kernels.zero_intervals(self.kind, at[Y], at[EXTRA], count, lower, upper)

    cdef void means(self, row_pointer* at, Py_ssize_t count, double* out) noexcept nogil:
        cdef Py_ssize_t t
        cdef double side = 1 if self.kind == DG_INFLATED else -1

        self.base.means(at, count, out)
        for t in range(count):
            if self.kind != DG_INFLATED:
                out[t] = out[t] / -expm1(self.counts.log_zero(out[t])) if out[t] > 1e-200 else 1
            if self.kind != DG_TRUNCATED:
                out[t] /= 1 + exp(side * at[EXTRA][t])

    cdef inline bint is_zero(self, Py_ssize_t t, dg_stream* stream) noexcept nogil:
        """Whether the second equation makes this row zero."""
        cdef double u = dg_uniform(stream)
        return (u * (1 + exp(-self.logit[t])) < 1) == (self.kind == DG_INFLATED)

    cdef double draw_positive(self, Py_ssize_t t, dg_stream* stream) noexcept nogil:
        """By rejection where zeros are rare, and otherwise by searching the cdf."""
        cdef dg_law law = self.law
        cdef double k = 0, rest, term = 1, positive

        law.mu = exp(max(-600.0, self.index[t]))
        positive = -expm1(self.counts.log_zero(law.mu))
        if positive > 0.25:
            while k == 0:
                k = self.base.draw_row(t, law.mu, dg_uniform(stream), stream)
            return k
        rest = dg_uniform(stream) * positive
        while rest > 0 and k < FARTHEST:
            term = exp(log_pmf(&law, k + 1))
            if not term > 1e-18 * positive:
                return max(k, 1.0)
            k, rest = k + 1, rest - term
        return -1 if rest > 0 else max(k, 1.0)

    cdef bint draw(self, dg_stream* stream) noexcept nogil:
        cdef Py_ssize_t t

        if not self.base.draw(stream):
            return False
        for t in range(self.n):
            if self.kind != DG_TRUNCATED and self.is_zero(t, stream):
                self.y[t] = 0
            elif self.kind != DG_INFLATED and self.y[t] == 0:
                self.y[t] = self.draw_positive(t, stream)
                if self.y[t] < 0:
                    self.y[t] = 0
                    return False
        return True

    cdef double draw_row(self, Py_ssize_t t, double exp_index, double u,
                         dg_stream* stream) noexcept nogil:
        return 0 if self.is_zero(t, stream) else self.base.draw_row(t, exp_index, u, stream)
