"""Ordered families in which each row has a scale, or cutpoints, of its own."""
import numpy as np

from libc.math cimport INFINITY, exp

from ..c cimport DG_EXP, DG_SCALE, dg_rows, dg_stream, dg_totals, row_pointer
from ..kernels cimport RowList, matrix
from ..newton cimport Objective
from .family cimport EXTRA, INDEX
from .ordered cimport OrderedFamily

cdef enum:
    ABOVE = EXTRA
    BELOW
    LOG_SCALE


cdef class Varying(OrderedFamily):
    """The parameters are the K - 1 cutpoints, and then `width` coefficients on the side design."""

    cdef double[:, ::1] sides       # the two cutpoints of each row at y, and then at any other k
    cdef double[::1] log_scale
    cdef double[:, ::1] scratch

    def __init__(self, Py_ssize_t n, int link, Py_ssize_t categories, side, Py_ssize_t width):
        OrderedFamily.__init__(self, n, link, categories)
        self.connect(3, [0, 0, None], side)
        self.size = self.n_cross = categories - 1 + width
        self.sides, self.log_scale = matrix(4, n), matrix(1, n)[0]
        self.inputs.at[ABOVE], self.inputs.at[BELOW] = &self.sides[0, 0], &self.sides[1, 0]
        self.inputs.at[LOG_SCALE] = &self.log_scale[0]

    def integrand(self):
        """None: a logit's own needs cutpoints and a scale that all rows share."""
        return None

    cdef bint third_derivatives(self, const dg_rows* rows, double[:, ::1] out) noexcept nogil:
        return False

    cdef void reserve(self, Py_ssize_t block, bint values) except *:
        OrderedFamily.reserve(self, block, values)
        self.scratch = matrix(2, block)

    cdef void find_sides(self, const double[::1] k, double* above, double* below) noexcept nogil:
        cdef Py_ssize_t t
        for t in range(self.n):
            above[t], below[t] = self.above[<Py_ssize_t>k[t]], self.below[<Py_ssize_t>k[t]]

    cdef row_pointer* point_at(self, const double[::1] k) noexcept nogil:
        cdef row_pointer* at = OrderedFamily.point_at(self, k)
        self.find_sides(k, &self.sides[2, 0], &self.sides[3, 0])
        at[ABOVE], at[BELOW] = &self.sides[2, 0], &self.sides[3, 0]
        return at

    cdef void terms(self, row_pointer* at, Py_ssize_t count, dg_totals* totals) noexcept nogil:
        self.kernels.varying_terms(self.link, at[ABOVE], at[BELOW], at[INDEX], at[LOG_SCALE], count,
                                   &self.scratch[0, 0], &self.scratch[1, 0], &self.rows, totals)

    cdef void ends(self, row_pointer* at, Py_ssize_t count, double* lower,
                   double* upper) noexcept nogil:
        self.kernels.varying_intervals(self.link, at[ABOVE], at[BELOW], at[INDEX], at[LOG_SCALE],
                                       count, lower, upper)

    cdef void add_terms(self, Py_ssize_t first, Py_ssize_t count, RowList jacobian,
                        Objective f) noexcept nogil:
        cdef Py_ssize_t t
        self.terms(self.point(first), count, &f.totals)
        for t in range(count):
            self.add_row(first + t, &self.scores[0, t], &self.infos[0, t], self.rows.stride,
                         &self.cross[0, t], self.rows.stride, f)


cdef class Scaled(Varying):
    """P(Y <= k) = F((cutpoint_k - index) / exp(z'g))."""

    def __init__(self, Py_ssize_t n, int link, Py_ssize_t categories, side):
        Varying.__init__(self, n, link, categories, side, len(side))
        self.concave = False

    cdef bint assume(self, const double* own) noexcept nogil:
        cdef Py_ssize_t t
        cdef double least = 0
        if not OrderedFamily.assume(self, own):
            return False
        self.find_sides(self.y, &self.sides[0, 0], &self.sides[1, 0])
        self.side_index(own + self.categories - 1, 0, self.n, &self.log_scale[0])
        for t in range(self.n):
            least = min(least, self.log_scale[t])
        self.sharpness = exp(-least)
        return True

    cdef void restart(self, double* own, bint wild) noexcept nogil:
        cdef Py_ssize_t i
        if wild:
            for i in range(self.categories - 1, self.size):
                own[i] = min(1.0, max(-1.0, own[i]))

    cdef Py_ssize_t row_entries(self, Py_ssize_t t) noexcept nogil:
        cdef Py_ssize_t i, count = OrderedFamily.row_entries(self, t)
        for i in range(self.side.shape[0]):
            self.which[count + i], self.where[count + i] = DG_SCALE, self.categories - 1 + i
            self.what[count + i] = self.side[i, t]
        return count + self.side.shape[0]

    cdef void draw_errors(self, dg_stream* stream) noexcept nogil:
        cdef Py_ssize_t t
        OrderedFamily.draw_errors(self, stream)
        self.kernels.map(DG_EXP, &self.log_scale[0], self.n, &self.upper[0])
        for t in range(self.n):
            self.lower[t] *= self.upper[t]


cdef class Nonparallel(Varying):
    """P(Y <= k) = F(cutpoint_k - index - z'g_k), with the g_k one after another.

    The solver keeps the cutpoints in order in every row. Where they cross all the same, in rows
    that the fit did not see, the lower category prevails.
    """

    cdef double[:, ::1] cuts
    cdef double[::1] gap, slopes

    def __init__(self, Py_ssize_t n, int link, Py_ssize_t categories, side):
        Varying.__init__(self, n, link, categories, side, (categories - 1) * len(side))
        self.cuts = matrix(categories + 1, n)   # from minus infinity to infinity
        np.asarray(self.cuts)[0] = -np.inf
        self.gap, self.slopes = matrix(1, n)[0], np.zeros(len(side) + 1)

    cdef void place(self, Py_ssize_t origin, Objective f) noexcept:
        self.origin, f.constrained = origin, True

    cdef inline Py_ssize_t slopes_of(self, Py_ssize_t k) noexcept nogil:
        return self.categories - 1 + k * self.side.shape[0]

    cdef bint assume(self, const double* own) noexcept nogil:
        cdef Py_ssize_t k, t
        cdef double* cut
        cdef double* before

        for k in range(self.categories):
            before, cut = &self.cuts[k, 0], &self.cuts[k + 1, 0]
            if self.following[k] >= 0:
                self.side_index(own + self.slopes_of(k), 0, self.n, cut)
                for t in range(self.n):
                    cut[t] = max(before[t], own[k] - cut[t])
            else:
                for t in range(self.n):
                    cut[t] = INFINITY if self.tally[k] > 0 else before[t]
        self.find_sides(self.y, &self.sides[0, 0], &self.sides[1, 0])
        return True

    cdef void find_sides(self, const double[::1] k, double* above, double* below) noexcept nogil:
        cdef Py_ssize_t t
        for t in range(self.n):
            above[t], below[t] = self.cuts[<Py_ssize_t>k[t] + 1, t], self.cuts[<Py_ssize_t>k[t], t]

    cdef void settle(self, double* own) noexcept nogil:
        """The spare cutpoint of an empty category joins the one below it."""
        cdef Py_ssize_t i, k
        for k in range(self.categories - 1):
            if self.following[k] < 0:
                own[k] = INFINITY if self.tally[k] > 0 else own[k - 1] if k else -INFINITY
                for i in range(self.side.shape[0]):
                    own[self.slopes_of(k) + i] = own[self.slopes_of(k - 1) + i] if k else 0

    cdef double tightest(self, const double* own, double* normal) noexcept nogil:
        cdef Py_ssize_t i, k, t, below, row = 0, cut = -1
        cdef double least = INFINITY

        for k in range(self.categories):
            below = self.previous[k]
            if below < 0 or self.following[k] < 0:
                continue
            for i in range(self.side.shape[0]):
                self.slopes[i] = own[self.slopes_of(below) + i] - own[self.slopes_of(k) + i]
            self.side_index(&self.slopes[0], 0, self.n, &self.gap[0])
            for t in range(self.n):
                if own[k] - own[below] + self.gap[t] < least:
                    least, row, cut = own[k] - own[below] + self.gap[t], t, k
        if cut >= 0:
            normal[cut], normal[self.previous[cut]] = 1, -1
            for i in range(self.side.shape[0]):
                normal[self.slopes_of(cut) + i] = -self.side[i, row]
                normal[self.slopes_of(self.previous[cut]) + i] = self.side[i, row]
        return least

    cdef Py_ssize_t row_entries(self, Py_ssize_t t) noexcept nogil:
        cdef Py_ssize_t e, i, cuts = OrderedFamily.row_entries(self, t), count = cuts
        for e in range(cuts):
            for i in range(self.side.shape[0]):
                self.which[count] = self.which[e]
                self.where[count] = self.slopes_of(self.where[e]) + i
                self.what[count] = -self.side[i, t]
                count += 1
        return count

    cdef Py_ssize_t classify(self, Py_ssize_t t, double latent) noexcept nogil:
        cdef Py_ssize_t k, category = 0
        for k in range(1, self.categories):
            category += self.cuts[k, t] < latent
        return category
