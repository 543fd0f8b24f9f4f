"""The joint mode of the random effects: the v that maximises sum_t l_t(index_t + a_t'v) - v'v / 2.

Each search starts from the mode that was last found for the same response.
"""
from libc.math cimport INFINITY, fabs, log
from libc.string cimport memset

from ..c cimport row_pointer
from ..families.family cimport INDEX
from ..kernels cimport matrix

# Steps are measured by the most that they move a row's index. The last one is left to the caller,
# who allows for it to first order.
cdef double LAST_STEP = 1e-5, LONGEST_STEP = 3
cdef double ROUNDING = 1e-14
cdef int ITERATIONS = 100, HALVINGS = 30


cdef class JointMode:
    """After `find`, the family holds its terms at `index`, and H is factored there.

    The mode is then `effects + step`, where the rows have the index `index + move`.
    """

    def __init__(self, Family family not None, Loadings loadings not None):
        self.family, self.loadings = family, loadings
        self.effects, self.step = matrix(2, loadings.n_effects + 1)
        self.index, self.move, self.spare = matrix(3, family.n)

    cdef void forget(self) noexcept nogil:
        memset(&self.effects[0], 0, self.effects.shape[0] * sizeof(double))
        self.factored = False

    cdef void terms_at(self, const double* index, dg_totals* totals) noexcept nogil:
        cdef row_pointer* at = self.family.point(0)
        at[INDEX], totals[0] = index, dg_totals(0, 0)
        self.family.terms(at, self.family.n, totals)

    cdef bint measure(self) noexcept nogil:
        """Set the family's terms and the totals. False if a row is impossible."""
        cdef row_pointer effects = &self.effects[0]
        cdef double squares = 0

        self.terms_at(&self.index[0], &self.totals)
        self.family.kernels.products(&effects, 1, &effects, 1, NULL, self.loadings.n_effects,
                                     &squares, 0)
        self.totals.loglik -= squares / 2
        self.totals.size += squares
        return -1e199 < self.totals.loglik < INFINITY

    cdef void advance(self, double length) noexcept nogil:
        cdef row_pointer step = &self.step[0]
        cdef row_pointer move = &self.move[0]
        self.family.kernels.combine(&step, &length, 1, &self.effects[0],
                                    self.loadings.n_effects, &self.effects[0])
        self.family.kernels.combine(&move, &length, 1, &self.index[0], self.family.n,
                                    &self.index[0])

    cdef double direct(self) noexcept nogil:
        """Set the step by the present factor, and return the most that it moves an index."""
        cdef Py_ssize_t j, t
        cdef double reach = 0

        self.loadings.to_effects(&self.family.score[0], &self.step[0])
        for j in range(self.loadings.n_effects):
            self.step[j] -= self.effects[j]
        self.loadings.solve(&self.step[0])
        self.loadings.to_rows(&self.step[0], &self.move[0])
        for t in range(self.family.n):
            if not fabs(self.move[t]) <= reach:
                reach = fabs(self.move[t]) if fabs(self.move[t]) < INFINITY else INFINITY
        return reach

    cdef bint search(self, double reach) noexcept nogil:
        """Take as much of the step as does not lose."""
        cdef int _
        cdef double least = self.totals.loglik - ROUNDING * self.totals.size
        cdef double length = LONGEST_STEP / max(reach, LONGEST_STEP)

        if reach == INFINITY:
            return False
        self.advance(length)
        for _ in range(HALVINGS):
            if self.measure() and (self.totals.loglik >= least or reach < 10 * LAST_STEP):
                return True
            length /= 2
            self.advance(-length)
        return False

    cdef bint start_at_counts(self) noexcept nogil:
        """Fit the effects to log(y + 1/2), for counts that lie beyond the end of their law."""
        cdef Py_ssize_t t
        cdef double count

        for t in range(self.family.n):
            count = self.spare[t] = self.family.y[t] + 0.5
            self.family.score[t] = count * (log(count) - self.index[t])
        self.factored = False
        if not (self.loadings.factorise(&self.spare[0]) and self.direct() < INFINITY):
            return False
        self.advance(1)
        return self.measure()

    cdef bint climb(self) noexcept nogil:
        cdef Py_ssize_t t
        cdef int _
        cdef double reach
        cdef bint concave

        self.loadings.to_rows(&self.effects[0], &self.index[0])
        for t in range(self.family.n):
            self.index[t] += self.family.index[t]
        if not (self.measure() or (self.family.log_mean and self.start_at_counts())):
            return False
        # The last factor is good enough for a first step, which is seldom the last.
        if self.factored and not self.search(self.direct()):
            return False
        for _ in range(ITERATIONS):
            concave = self.loadings.factorise(&self.family.info[0])
            if not concave:
                for t in range(self.family.n):
                    self.spare[t] = max(0.0, self.family.info[t])
                if not self.loadings.factorise(&self.spare[0]):
                    return False
            reach = self.direct()
            if reach * self.family.sharpness < LAST_STEP:
                self.factored = concave
                return concave
            if not self.search(reach):
                return False
        return False

    cdef bint find(self) noexcept nogil:
        """False if there is no mode, even from a start at 0."""
        cdef bint warm = self.factored
        if self.climb():
            return True
        self.forget()
        if warm and self.climb():
            return True
        self.forget()
        return False
