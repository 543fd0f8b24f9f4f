"""The ordered family, whose channels are the index and a row's two cutpoints."""
import numpy as np

from .logit_integrand import LogitIntegrand

from libc.math cimport INFINITY, isfinite

from ..c cimport DG_LOGIT, DG_LOWER, DG_UPPER, dg_info, dg_rows, dg_totals, row_pointer
from ..kernels cimport fill_uniform, matrix, require
from ..statistics.statistic cimport Conditional
from .family cimport INDEX, Y

# Up to here a vector pass for each cutpoint is faster than one scalar pass for all.
cdef Py_ssize_t FEW_CATEGORIES = 12


cdef inline bint is_binary(OrderedFamily family) noexcept nogil:
    return family.categories == 2 and isfinite(family.above[0])


cdef class OrderedFamily(Family):
    """P(Y <= k) = F(cutpoint_k - index), for Y coded 0 .. K - 1.

    When estimating, a category that does not occur gets probability zero: the cutpoints on its
    two sides merge. The merged cutpoint keeps the place of the category below it, and the
    spare place has no information, so the solver leaves it alone.
    """

    def __init__(self, Py_ssize_t n, int link, Py_ssize_t categories, bint sparse=False):
        require(0 <= link < 4 and 2 <= categories < 2**30, "a known link and two categories")
        Conditional.__init__(self, n)
        self.link = link
        self.categories = categories
        self.concave = True
        self.connect(0, [0, 0])
        self.size = categories - 1
        self.n_cross = self.size if categories <= FEW_CATEGORIES or sparse else 0
        self.above, self.below, self.tally = matrix(3, categories)
        self.previous, self.following = np.zeros((2, categories), np.intp)

    def integrand(self):
        if self.link == DG_LOGIT:
            return LogitIntegrand(self, self.above, self.below, self.previous)
        return None

    cdef void observe(self, bint estimating) noexcept nogil:
        """Set `tally` to 1 for each category that has a place."""
        cdef Py_ssize_t k, t, last = -1, unseen = self.categories if estimating else 0

        self.estimating = estimating
        self.lacking = False
        for k in range(self.categories):
            self.tally[k] = not estimating
            self.previous[k] = self.following[k] = -1
        for t in range(self.n):
            if not unseen:
                break
            k = <Py_ssize_t>self.y[t]
            unseen -= self.tally[k] == 0
            self.tally[k] = 1
        for k in range(self.categories):
            if self.tally[k] > 0:
                self.previous[k] = last
                if last >= 0:
                    self.following[last] = k
                last = k
            else:
                self.lacking = True

    cdef void guess(self, Py_ssize_t attempt, double* own) noexcept nogil:
        cdef Py_ssize_t k, t, cuts = self.categories - 1
        cdef double seen = 0, centre = 0

        self.above[:] = 0
        for t in range(self.n):
            centre += self.index[t] / self.n
            self.above[<Py_ssize_t>self.y[t]] += 1
        for k in range(cuts):
            seen += self.above[k]
            self.above[k] = seen / self.n if 0 < seen < self.n else 0.5
        self.kernels.link_quantile(self.link, &self.above[0], cuts, &self.above[0])
        for k in range(cuts):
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
            for k in range(self.categories - 1):
                own[k] = self.above[k]

    cdef void terms(self, row_pointer* at, Py_ssize_t count, dg_totals* totals) noexcept nogil:
        self.kernels.ordered_terms(self.link, is_binary(self), &self.above[0], &self.below[0],
                                   at[INDEX], at[Y], count, &self.rows, totals)

    cdef bint third_derivatives(self, const dg_rows* rows, double[:, ::1] out) noexcept nogil:
        """A binary logit has the information p (1 - p), and the score y - p."""
        cdef Py_ssize_t t
        cdef double y, info, slope
        cdef double* upper = dg_info(rows, DG_UPPER, 0)
        cdef double* lower = dg_info(rows, DG_LOWER, 0)

        if self.link != DG_LOGIT or not is_binary(self):
            return False
        for t in range(self.n):
            y, info = self.y[t], rows.info[t]
            out[0, t] = slope = info * (1 - 2 * (y - rows.score[t]))
            upper[t], out[<int>DG_UPPER, t] = (y - 1) * info, (y - 1) * slope
            lower[t], out[<int>DG_LOWER, t] = -y * info, -y * slope
        return True

    cdef void ends(self, row_pointer* at, Py_ssize_t count, double* lower,
                   double* upper) noexcept nogil:
        self.kernels.ordered_intervals(self.link, is_binary(self), &self.above[0], &self.below[0],
                                       at[INDEX], at[Y], count, lower, upper)

    cdef Py_ssize_t row_entries(self, Py_ssize_t t) noexcept nogil:
        cdef Py_ssize_t count = 0, k = <Py_ssize_t>self.y[t]
        if self.following[k] >= 0:
            self.which[0], self.where[0], self.what[0], count = DG_UPPER, k, 1, 1
        if self.previous[k] >= 0:
            self.which[count], self.where[count], self.what[count] = DG_LOWER, self.previous[k], 1
            count += 1
        return count

    cdef void add_terms(self, Py_ssize_t first, Py_ssize_t count, RowList jacobian,
                        Objective f) noexcept nogil:
        cdef Py_ssize_t k, base = self.origin
        cdef double sums[3]

        self.terms(self.point(first), count, &f.totals)
        if self.n_cross == 0:
            self.scatter_terms(first, count, jacobian, f)
        for k in range(self.n_cross):
            self.kernels.cutpoint_terms(&self.y[first], count, k if self.following[k] >= 0 else -1,
                                        self.following[k], &self.rows, &self.cross[k, 0], sums)
            f.gradient[base + k] += sums[0]
            f.information[base + k, base + k] += sums[1]
            if self.previous[k] >= 0:
                f.information[base + k, base + self.previous[k]] += sums[2]

    cdef void scatter_terms(self, Py_ssize_t first, Py_ssize_t count, RowList jacobian,
                            Objective f) noexcept nogil:
        """The cutpoints' terms row by row, in a time that does not depend on their number."""
        cdef Py_ssize_t t, i, k, cut, end, base = self.origin
        cdef double info, both

        for t in range(count):
            k = <Py_ssize_t>self.y[first + t]
            both = dg_info(&self.rows, DG_LOWER, DG_UPPER)[t]
            for end in range(2):        # the upper end, then the lower
                cut = self.previous[k] if end else k
                if cut < 0 or self.following[cut] < 0:
                    continue
                info = dg_info(&self.rows, DG_UPPER + end, DG_UPPER + end)[t]
                f.gradient[base + cut] += self.scores[DG_UPPER + end, t]
                f.information[base + cut, base + cut] += info
                for i in range(base):
                    f.information[base + cut, i] -= (info + both) * jacobian.at[i][t]
                if end and self.following[k] >= 0:
                    f.information[base + k, base + cut] += both

    cdef void draw_errors(self, dg_stream* stream) noexcept nogil:
        """Put the latent errors in `lower`."""
        fill_uniform(stream, self.lower, self.n)
        self.kernels.link_quantile(self.link, &self.lower[0], self.n, &self.lower[0])

    cdef Py_ssize_t classify(self, Py_ssize_t t, double latent) noexcept nogil:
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
            self.y[t] = self.classify(t, self.index[t] + self.lower[t])
        return True
